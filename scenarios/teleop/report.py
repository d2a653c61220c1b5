"""teleop's part of the report: the path, and decoded against intended commands."""

from collections.abc import Iterator

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from scenarios.teleop import course
from twin.analysis.statistics import format_metric
from twin.reports.page import Chapter, Picture, Table
from twin.reports.plots import COLOURS, GREY, INK, UNDECIDED, new_figure, origin_of, plain, plotted
from twin.runs.stored import StoredRun

_MOST_POINTS, _TRIALS_PLOTTED = 4000, 36
_MEANINGS = {
    "balanced_accuracy": "Trials whose commonest command was the intent, as a mean over classes",
    "command_accuracy": "The same for the command in force at each whole second, from 2 s on",
    "response_delay_s": "Median seconds from a change of intent until the robot moved that way",
    "changes_followed": "The share of those changes that it followed before the next",
    "distance_m": "Metres walked",
    "collisions": "Times that it touched a wall",
    "falls": "Times that it fell, which ends a run",
    "gates_passed": f"Gates passed, of {len(course.GATES)}",
    "time_to_finish_s": "Seconds from the start to the last gate",
}


def chapters(run: StoredRun) -> Iterator[Chapter]:
    if not (run.attempts and len(_tested(run))):
        return
    metrics, origin = run.summary["metrics"], origin_of(run.summary["eeg"]["synthetic"])
    rows = [
        [meaning, format_metric(metrics[name])]
        for name, meaning in _MEANINGS.items()
        if metrics.get(name) is not None
    ]
    path = "The robot's path from above, coloured by the latest command. Dots are turns."
    commands = "The command and the intent at each scored second. Lines part the trials."
    pictures = [Picture.of_figure(_path_figure(run, origin), path, wide=True)]
    if run.summary["trials"]:
        pictures.append(Picture.of_figure(_commands_figure(run, origin), commands, wide=True))
    yield Chapter("Driving", pictures=pictures, tables=[Table(["Measure", "Value"], rows)])


def _colour(name: str | None, classes: tuple[str, ...]) -> str:
    return COLOURS[classes.index(name)] if name in classes else GREY


def _tested(run: StoredRun) -> np.ndarray:
    """The indices of the robot's states in the test stage."""
    return np.flatnonzero(run.series("robot").times >= run.entries("stage", "test")[0]["time"])


def _as_seen(points: ArrayLike) -> np.ndarray:
    """From x and y to right and ahead, so that a right turn bends to the right."""
    return np.asarray(points, float)[..., [1, 0]] * (-1, 1)


def _path_figure(run: StoredRun, origin: str) -> Figure:
    robot = run.series("robot")
    tested = _tested(run)
    shown = tested[:: max(5, len(tested) // _MOST_POINTS)]
    points = _as_seen(robot.columns("pose")[shown])
    decisions = run.entries("decision", "test")
    colours = [GREY, *(_colour(entry["choice"], run.classes) for entry in decisions)]
    latest = np.searchsorted([entry["time"] for entry in decisions], robot.times[shown[1:]])

    figure, axes = new_figure(origin, 6.5, 7)
    commands = np.array(["", *(entry["choice"] for entry in decisions)])[[0, *latest]]
    places = {"right, m": points[:, 0], "ahead, m": points[:, 1], "command": commands}
    plotted(figure, "path", {"seconds": robot.times[shown] - robot.times[shown[0]], **places})
    if "gates_passed" in run.attempts[0]:
        axes.add_collection(LineCollection([*_as_seen(course.WALLS)], colors=INK, linewidths=3))
        for number, (x, y) in enumerate(course.GATES, 1):
            ends = [-y - course.GATE_WIDTH / 2, -y + course.GATE_WIDTH / 2]
            axes.plot(ends, [x, x], ":", color=GREY)
            name = "finish" if number == len(course.GATES) else f"gate {number}"
            axes.text(ends[1] + 0.1, x + 0.12, name, color=INK, fontsize=9)
    steps = list(np.stack([points[:-1], points[1:]], axis=1))
    shades = [colours[index] for index in latest]
    axes.add_collection(LineCollection(steps, colors=shades, linewidths=3, capstyle="round"))
    # A turn on the spot would hide under the line.
    turns = {_colour(name, run.classes): size for name, size in (("left", 90), ("right", 35))}
    for colour, size in turns.items():
        if colour != GREY:
            axes.scatter(*points[1:][np.array(shades, str) == colour].T, size, colour, zorder=2)
    marks = [
        *axes.plot(*points[0], "o", color=INK, markerfacecolor="white", label="start"),
        *axes.plot(*points[-1], "s", color=INK, label="end"),
    ]
    lines = [Line2D([], [], color=_colour(n, run.classes), lw=3, label=n) for n in run.classes]
    axes.legend(
        handles=[*lines, *marks], ncols=6, frameon=False, loc="lower left", bbox_to_anchor=(0, 1)
    )
    axes.update_datalim([(-1, -1), (1, 1)])
    axes.set_aspect("equal", "datalim")
    axes.autoscale_view()
    axes.set(xlabel="Metres to the right of the start", ylabel="Metres ahead")
    return figure


def _commands_figure(run: StoredRun, origin: str) -> Figure:
    trials = run.summary["trials"][:_TRIALS_PLOTTED]
    intents = [name for trial in trials for name in trial["intents"]]
    commands = [name or UNDECIDED for trial in trials for name in trial["commands"]]
    names = [*run.classes, UNDECIDED] if UNDECIDED in commands else list(run.classes)
    places = np.concatenate(
        [
            i + 0.5 + (np.arange(n) + 0.5) / n
            for i, n in enumerate(len(t["intents"]) for t in trials)
        ]
    )
    widths = [1 / len(trial["intents"]) for trial in trials for _ in trial["intents"]]
    wanted, given = (np.array([names.index(n) for n in each]) for each in (intents, commands))

    figure, axes = new_figure(origin, 10, 2.9)
    numbers = np.round(places).astype(int)
    plotted(figure, "commands", {"trial": numbers, "intended": intents, "decoded": commands})
    axes.bar(places, 0.7, widths, wanted - 0.35, color="#d9dee6", label="intended")
    for chosen, style, colour, label in (
        (wanted == given, "o", COLOURS[0], "decoded as intended"),
        (wanted != given, "x", COLOURS[1], "decoded otherwise"),
    ):
        axes.plot(places[chosen], given[chosen], style, color=colour, markersize=3.5, label=label)
    axes.vlines(np.arange(1.5, len(trials)), -0.5, len(names) - 0.5, GREY, linewidth=0.3)
    axes.set_yticks(range(len(names)), [plain(name) for name in names])
    axes.locator_params(axis="x", integer=True)
    axes.set(xlim=(0.5, len(trials) + 0.5), ylim=(len(names) - 0.5, -0.5), xlabel="Trial")
    axes.legend(ncols=3, frameon=False, loc="lower left", bbox_to_anchor=(0, 0.98))
    return figure
