"""The chapters that anticipation adds to a run's report."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from scenarios.anticipation import scoring
from scenarios.anticipation.protocol import MOVE, NOMOVE, REST, SIDES, WATCH
from scenarios.anticipation.scoring import AnticipationTrial
from twin.analysis.statistics import format_metric, mean_of_known
from twin.reports.page import Chapter, Picture, Table
from twin.reports.plots import COLOURS, GREY, INK, new_figure, origin_of, plotted
from twin.runs.stored import StoredRun

_CURVES = {
    MOVE: ("Moved: true positives", COLOURS[0]),
    NOMOVE: ("Imagined", COLOURS[2]),
    WATCH: ("Only watched: the control", COLOURS[1]),
    REST: ("Did not move", COLOURS[3]),
}
_TIMES = {
    "dta75_ms": "DTA₇₅, with the control",
    "dta75_low_ms": "Its 95% interval, from",
    "dta75_high_ms": "Its 95% interval, to",
    "dta75_uncontrolled_ms": "DTA₇₅ as published, without the control",
    "ctd_ms": "CTD: preprocessing and inference",
    "tta75_ms": "TTA₇₅ = DTA₇₅ − CTD",
}


def chapters(run: StoredRun) -> Iterator[Chapter]:
    trials, metrics = run.summary["trials"], run.summary["metrics"]
    if curves := scoring.curves(trials):
        figure = _rates_figure(curves, metrics, origin_of(run.summary["eeg"]["synthetic"]))
        caption = (
            "The share of trials in which a movement stood announced, from windows that end at "
            "that time. Time counts while the true positives stay above 75% and the control "
            "below 25%."
        )
        rows = [[label, format_metric(metrics.get(name))] for name, label in _TIMES.items()]
        yield Chapter(
            "Time advantage",
            f"False alarms a minute while idle: {format_metric(metrics['false_alarms_per_minute'])}"
            ". Accuracy is movement against idle, balanced, by the choice that stood at the onset.",
            [Picture.of_figure(figure, caption, wide=True)],
            [Table(["Measure", "ms"], rows)],
        )
    if rows := list(_robot_rows(trials)):
        columns = ["The movement was", "Trials", "Cycle time, s", "Least gap to a hand, mm"]
        yield Chapter(
            "The robot",
            "Cycle time runs from the onset until the object is released in the centre. Where "
            "nothing was foreseen, the arm only reacted; controller.anticipate=false makes it do "
            "so in the same trials throughout. Compare also an arm that always steps aside, which "
            "needs no EEG: subject=blank decision.threshold=1e-9.",
            tables=[Table(columns, rows, "Means over the trials.")],
        )


def _rates_figure(curves: dict[str, np.ndarray], metrics: dict[str, float], origin: str) -> Figure:
    figure, axes = new_figure(origin, 9, 3.8)
    offsets = scoring.CURVE_OFFSETS
    fine = np.linspace(offsets[0], offsets[-1], 400)
    for condition, detected in curves.items():
        (label, colour), rates = _CURVES[condition], 100 * detected.mean(axis=0)
        about = {"condition": label, "trials": len(detected), "seconds from onset": offsets}
        plotted(figure, "time-advantage", {**about, "announced, %": rates})
        smooth = PchipInterpolator(offsets, rates)(fine)
        axes.plot(fine, smooth, color=colour, linewidth=2, label=f"{label} ({len(detected)})")
        axes.plot(offsets, rates, "o", color=colour, markersize=3.5)
    if advantage := metrics.get("dta75_ms"):
        label = f"DTA₇₅: {advantage:.0f} ms"
        axes.axvspan(-advantage / 1000, 0, color=COLOURS[0], alpha=0.12, linewidth=0, label=label)
    for level in (25, 75):
        axes.axhline(level, color=GREY, linestyle="--", linewidth=0.8)
    axes.axvline(0, color=INK, linewidth=1)
    axes.set(xlabel="Seconds from movement onset", ylabel="Announced, per cent", ylim=(-3, 103))
    axes.set_yticks([0, 25, 50, 75, 100])
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    return figure


def _robot_rows(trials: Sequence[AnticipationTrial]) -> Iterator[list[str]]:
    moved = [trial for trial in trials if trial["intended"] in SIDES]
    foreseen = [trial for trial in moved if trial["decoded"] in SIDES]
    groups = {
        "foreseen, with its side": [t for t in foreseen if t["decoded"] == t["intended"]],
        "foreseen, but not its side": [t for t in foreseen if t["decoded"] != t["intended"]],
        "not foreseen": [trial for trial in moved if trial["decoded"] not in SIDES],
    }
    for label, group in groups.items():
        if group:
            means = (
                mean_of_known(trial["cycle_seconds"] for trial in group),
                mean_of_known(trial["hand_clearance_mm"] for trial in group),
            )
            yield [label, str(len(group)), *map(format_metric, means)]
