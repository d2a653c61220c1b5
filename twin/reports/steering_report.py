"""The chapter of a run in which the tool followed a target: both paths, and the error by chance."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from twin.analysis.statistics import format_metric, mean_of_known
from twin.arrays import Floats
from twin.paradigms.trial import Columns
from twin.reports.page import Chapter, Headline, Picture, Table
from twin.reports.plots import COLOURS, GREY, new_figure, origin_of, plotted
from twin.runs.stored import StoredRun

_TRIALS_DRAWN, _TRIALS_COMPARED, _IN_A_ROW = 8, 40, 4
_TARGET, _TOOL = COLOURS[1], COLOURS[0]
_MEANINGS = {
    "tracking_error_cm": "Mean distance from the tool to the target, cm",
    "chance_error_cm": "The same tool path against the target's places shuffled in time, cm",
    "still_error_cm": "A tool that stays in the middle and needs no EEG, cm",
    "time_on_target": "The share of the time within the target's radius",
}


class Paths(NamedTuple):
    """In cm from the square's middle, rightwards and upwards as the participant sees them."""

    seconds: Floats
    target: Floats
    tool: Floats
    side: float

    def columns(self) -> dict[str, Floats]:
        return {"seconds": self.seconds} | {
            f"{name} {axis}, cm": values
            for name, path in (("target", self.target), ("tool", self.tool))
            for axis, values in zip(("right", "up"), path.T, strict=True)
        }


def is_steered(run: StoredRun) -> bool:
    return any("still_error_cm" in trial for trial in run.summary["trials"])


def headlines(run: StoredRun) -> Iterator[Headline]:
    if is_steered(run):
        error, chance = (_mean(run, f"{name}_error_cm") for name in ("tracking", "chance"))
        yield Headline("Tracking error", f"{error:.1f} cm", f"{chance:.1f} cm by chance")


def chapters(run: StoredRun) -> Iterator[Chapter]:
    if not is_steered(run):
        return
    origin, paths = origin_of(run.summary["eeg"]["synthetic"]), paths_of(run)[:_TRIALS_DRAWN]
    trials = run.summary["trials"][:_TRIALS_COMPARED]
    figures = {
        "Both paths in the first trials, as the participant saw them. Dots are the starts.": (
            _paths_figure(paths, origin)
        ),
        "The first trial over time.": _course_figure(paths[0], origin),
        "Each trial's error beside chance.": _errors_figure(trials, origin),
    }
    pictures = [Picture.of_figure(f, caption, wide=True) for caption, f in figures.items()]
    rows = [[meaning, format_metric(_mean(run, name))] for name, meaning in _MEANINGS.items()]
    yield Chapter("Tracking", pictures=pictures, tables=[Table(["Measure", "Value"], rows)])


def _mean(run: StoredRun, column: str) -> float | None:
    return mean_of_known(trial[column] for trial in run.summary["trials"])


def paths_of(run: StoredRun) -> list[Paths]:
    """Of each finished trial."""
    shown, robot = run.series("target"), run.series("robot")
    tools = robot.columns("tool")[
        np.searchsorted(robot.times, shown.times).clip(max=len(robot.times) - 1)
    ]
    places = np.stack([shown.columns("at"), tools]) - shown.columns("centre")
    seen, sizes = 100 * places[..., 1:] * (-1, 1), shown.columns("size")[:, 0]
    cues = [entry["time"] for entry in run.entries("phase", "test") if entry["phase"] == "cue"]
    found = []
    for trial in run.entries("trial"):
        start = max(time for time in cues if time <= trial["time"])
        within = (shown.times >= start) & (shown.times <= trial["time"])
        target, tool = seen[:, within]
        found.append(Paths(shown.times[within] - start, target, tool, 100 * sizes[within][0]))
    return found


def _paths_figure(paths: Sequence[Paths], origin: str) -> Figure:
    rows = -(-len(paths) // _IN_A_ROW)
    figure, grid = new_figure(origin, 10, 0.5 + 2.5 * rows, rows, _IN_A_ROW, squeeze=False)
    for axes in grid.flat[len(paths) :]:
        axes.set_axis_off()
    for number, (axes, each) in enumerate(zip(grid.flat, paths, strict=False), 1):
        plotted(figure, "paths", {"trial": number, **each.columns()})
        corner = (-each.side / 2, -each.side / 2)
        axes.add_patch(Rectangle(corner, each.side, each.side, fill=False, color=GREY, ls=":"))
        for name, path, colour in (("target", each.target, _TARGET), ("tool", each.tool, _TOOL)):
            axes.plot(*path.T, "-o", markevery=[0], color=colour, linewidth=1.4, label=name)
        axes.set(aspect="equal", xlabel="Right, cm", ylabel="Up, cm")
        axes.set_title(f"Trial {number}", fontsize=10)
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure


def _course_figure(paths: Paths, origin: str) -> Figure:
    figure, grid = new_figure(origin, 10, 3.6, 2, sharex=True)
    plotted(figure, "first-trial", paths.columns())
    for axes, target, tool, name in zip(
        grid, paths.target.T, paths.tool.T, ("Right", "Up"), strict=True
    ):
        axes.plot(paths.seconds, target, color=_TARGET, label="target")
        axes.plot(paths.seconds, tool, color=_TOOL, label="tool")
        axes.set(ylabel=f"{name}, cm", ylim=(-0.55 * paths.side, 0.55 * paths.side))
    grid[0].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    grid[1].set_xlabel("Seconds")
    return figure


def _errors_figure(trials: Sequence[Columns], origin: str) -> Figure:
    figure, axes = new_figure(origin, 10, 2.8)
    numbers = np.arange(1, len(trials) + 1)
    bars = (
        ("tracking", "error", _TOOL),
        ("chance", "chance", GREY),
        ("still", "standing still", "#cfd4dc"),
    )
    for index, (name, label, colour) in enumerate(bars):
        errors = [trial[f"{name}_error_cm"] for trial in trials]
        plotted(figure, "errors", {"trial": numbers, "measure": label, "cm": errors})
        axes.bar(numbers + 0.26 * (index - 1), errors, 0.26, color=colour, label=label)
    axes.set(xlabel="Trial", ylabel="Mean distance, cm", xticks=numbers)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure
