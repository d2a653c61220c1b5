"""The handover's own part of a run's report."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from scenarios.handover.table import COLOURS as SIDE_COLOURS
from scenarios.handover.table import MAT_RADIUS, NEAR_HAND, Table
from twin.arrays import Floats
from twin.backends.rig import build_model
from twin.control.arm_model import ArmModel
from twin.errors import TwinError
from twin.reports.page import Chapter, Picture
from twin.reports.plots import COLOURS, GREY, INK, new_figure, origin_of, plotted
from twin.runs.folder import SETTINGS
from twin.runs.stored import StoredRun
from twin.settings.loading import load_settings
from twin.tasks.wording import counted

TIMES = np.linspace(-2, 3, 101)
_SPEED_STEPS = 4


def confidence_figure(curves: Floats, chance: float, zero: str, origin: str) -> Figure:
    """`curves` is trials × TIMES: the probability of the true class, NaN where there is none."""
    figure, axes = new_figure(origin, 5, 3.8)
    known = np.ma.masked_invalid(curves)
    mean, error = known.mean(axis=0), known.std(axis=0) / np.sqrt(known.count(axis=0).clip(1))
    curve = {"mean": mean.filled(np.nan), "standard error": error.filled(np.nan)}
    plotted(figure, "confidence", {f"seconds from {zero}": TIMES, **curve})
    axes.fill_between(TIMES, mean - error, mean + error, color=COLOURS[0], alpha=0.2, linewidth=0)
    axes.plot(TIMES, mean, color=COLOURS[0], linewidth=2)
    axes.axhline(chance, color=GREY, linestyle="--")
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set(xlabel=f"Seconds from {zero}", ylabel="Probability of the true class", ylim=(0, 1))
    return figure


def chapters(run: StoredRun) -> Iterator[Chapter]:
    origin = origin_of(run.summary["eeg"]["synthetic"])
    ends = run.entries("trial")
    pictures = [*_confidence(run, ends, origin), *_path(run, ends, origin)]
    if pictures:
        yield Chapter("Handover", pictures=pictures)


def _last_phase(run: StoredRun, phase: str, end: dict[str, Any]) -> float:
    starts = [entry for entry in run.entries("phase", "test") if entry["phase"] == phase]
    return float(max(entry["time"] for entry in starts if entry["time"] <= end["time"]))


def _confidence(run: StoredRun, ends: list[dict[str, Any]], origin: str) -> Iterator[Picture]:
    series = run.series("probabilities")
    if not (ends and len(series.times)):
        return
    tracked = [end for end in ends if end["row"]["onset_seconds"] is not None]
    curves = []
    for end in tracked or ends:
        zero = _last_phase(run, "cue", end) + (end["row"]["onset_seconds"] or 0)
        truth = series.values[:, run.classes.index(end["row"]["intended"])]
        curve = np.interp(zero + TIMES, series.times, truth, left=np.nan, right=np.nan)
        curves.append(curve)
    zero_is = "the movement's onset" if tracked else "the cue"
    yield Picture.of_figure(
        confidence_figure(np.array(curves), 1 / len(run.classes), zero_is, origin),
        f"The decoder's confidence around {zero_is}: the mean of {counted(len(curves), 'trial')}, "
        "and its standard error. Each window ends at the time shown.",
    )


def _path(run: StoredRun, ends: list[dict[str, Any]], origin: str) -> Iterator[Picture]:
    end = next((end for end in ends if end["row"]["success"]), None)
    if end is None:
        return
    robot = run.series("robot")
    during = (robot.times >= _last_phase(run, "act", end)) & (robot.times <= end["time"])
    tool, times = robot.columns("tool")[during][::_SPEED_STEPS], robot.times[during][::_SPEED_STEPS]
    speeds = np.linalg.norm(np.diff(tool, axis=0), axis=1) / np.diff(times)
    figure, axes = new_figure(origin, 5, 3.8)
    with suppress(TwinError):  # A user's URDF may be gone, and the path is worth seeing anyway.
        parts = {"controller": "default", "decoder": "oracle"}  # Not the run's own code.
        model = build_model(load_settings({"scenario": run.folder / SETTINGS, **parts}))
        assert isinstance(model, ArmModel)
        _draw_table(axes, Table(model))
    if hand := end["row"]["nearest_hand"]:
        hand = _as_seen(hand)
        axes.add_patch(Circle(hand, NEAR_HAND, fill=False, color=GREY, linestyle="--"))
        axes.plot(*hand, "o", color=INK)
        axes.annotate("hand", hand, (6, 4), textcoords="offset points", fontsize=9)
    right, away = _as_seen(tool).T
    places = {"seconds": times - times[0], "right, m": right, "away, m": away}
    plotted(figure, "tool-path", {**places, "speed to the next, m/s": np.append(speeds, np.nan)})
    segments = list(np.stack([_as_seen(tool[:-1]), _as_seen(tool[1:])], axis=1))
    path = LineCollection(segments, array=speeds, cmap="viridis", linewidth=2.5, capstyle="round")
    figure.colorbar(axes.add_collection(path), label="Tool speed, m/s")
    axes.set(xlabel="To the user's right, m", ylabel="Away from the user, m", aspect="equal")
    axes.autoscale_view()
    yield Picture.of_figure(
        figure,
        f"The tool's path in trial {end['row']['index'] + 1}, from above: from the object (dot) "
        "to its mat (disc) and home. It is slow inside the dashed circle.",
    )


def _as_seen(points: Any) -> Any:
    """From the robot's x and y to right and ahead for the user, who faces it."""
    return np.asarray(points)[..., [1, 0]] * (1, -1)


def _draw_table(axes: Any, table: Table) -> None:
    axes.plot(0, 0, "s", color=GREY, markersize=10)
    axes.annotate("robot", (0, 0), (8, -12), textcoords="offset points", fontsize=9)
    for side, colour in SIDE_COLOURS.items():
        axes.plot(*_as_seen(table.objects[side]), "o", color=colour, markersize=9)
        axes.add_patch(
            Circle(tuple(_as_seen(table.mats[side])), MAT_RADIUS, color=colour, alpha=0.25)
        )
