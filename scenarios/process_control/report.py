"""The part of a run's report that shows how the reaches went."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from scenarios.process_control.scoring import ReachTrial
from scenarios.process_control.user import REACHED
from twin.reports import r_squared
from twin.reports.page import Chapter, Picture
from twin.reports.plots import COLOURS, GREY, INK, new_figure, origin_of, plotted
from twin.runs.stored import StoredRun
from twin.tasks.wording import counted


def chapters(run: StoredRun) -> Iterator[Chapter]:
    if aimed := [trial for trial in run.summary["trials"] if trial["target_mm"]]:
        figure = _reaches_figure(aimed[: len(COLOURS)], origin_of(run.summary["eeg"]["synthetic"]))
        text = (
            f"{sum(trial['success'] for trial in aimed)} of "
            f"{counted(len(aimed), 'reach', 'reaches')} came within "
            f"{1000 * REACHED:.0f} mm of the target. The paper's score, the share of commands "
            "that moved closer or changed to the forward axis, was "
            f"{run.summary['metrics']['paper_score']:.0%}."
        )
        caption = "The first reaches. A cross is a command that was misread or left undecided."
        yield Chapter("Reaches", text, [Picture.of_figure(figure, caption, wide=True)])
    yield from r_squared.chapters(run)


def _reaches_figure(trials: Sequence[ReachTrial], origin: str) -> Figure:
    figure, (progress, side) = new_figure(origin, 10, 3.8, 1, 2, width_ratios=(2, 1))
    for trial, colour in zip(trials, COLOURS, strict=False):
        path = np.array([trial["home_mm"], *(each["tool_mm"] for each in trial["decisions"])])
        target = np.array(trial["target_mm"])
        distances = np.linalg.norm(path - target, axis=1)
        wrong = 1 + np.flatnonzero([d["decoded"] != d["intended"] for d in trial["decisions"]])
        number, steps = trial["index"] + 1, np.arange(len(path))
        label = f"reach {number} (at best {counted(trial['fewest_commands'] or 0, 'command')})"
        about = {"reach": number, "commands": steps, "misread": np.isin(steps, wrong)}
        places = {"distance, mm": distances, "forward, mm": path[:, 0], "up, mm": path[:, 2]}
        plotted(figure, "reaches", about | places)
        progress.plot(distances, color=colour, label=label)
        progress.plot(wrong, distances[wrong], "x", color=colour, markersize=5)
        side.plot(path[:, 0], path[:, 2], color=colour, alpha=0.8)
        for name, place, marker in (("home", path[0], "o"), ("target", target, "*")):
            side.plot(place[0], place[2], marker, color=INK, markersize=8, zorder=3)
            if trial is trials[0]:
                side.annotate(name, place[::2], (8, 4), textcoords="offset points", fontsize=9)
    progress.axhline(1000 * REACHED, color=GREY, linestyle="--")
    progress.set(xlabel="Commands", ylabel="Distance to the target, mm", ylim=(0, None))
    progress.xaxis.set_major_locator(MaxNLocator(integer=True))
    progress.legend(frameon=False, fontsize=9)
    side.set(xlabel="Forward, mm", ylabel="Up, mm")
    side.set_aspect("equal", "datalim")
    return figure
