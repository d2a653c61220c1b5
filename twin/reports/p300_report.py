"""The P300 analysis as a page."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from twin.analysis import Findings
from twin.analysis.evoked.epochs import TIMES_MS, WINDOW_MS
from twin.analysis.evoked.p300 import P300
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import COLOURS, GREY, new_figure, origin_of, plain

ASSUMED_FATIGUE = (
    "A virtual subject's fatigue is a model's assumption, not a finding: it is built to grow with "
    "the time spent imagining, and to lower and delay the P300."
)
_MEASURES = {"amplitude_uv": ("Amplitude", "µV"), "latency_ms": ("Latency", "ms")}


def p300_page(found: P300, names: Sequence[str]) -> Page:
    findings, origin = found.findings(), origin_of(found.synthetic)
    replicates = (
        f"The {found.sessions} sessions are the replicates."
        if found.sessions > 1
        else "There is one session, so every third stimulus of a run makes one of three replicates."
    )
    trends = [
        Headline(
            f"{label}, each run",
            f"{findings[key]['trend']['per_run']:+.2f} {unit}",
            _p_text(findings[key]["trend"]["p"]),
        )
        for key, (label, unit) in _MEASURES.items()
    ]
    peaks = [
        [name, f"{each['amplitude_uv']:.1f}", f"{each['latency_ms']:.0f}"]
        for name, each in findings["overall"].items()
    ]
    waves = "Each run's average. The peak is sought in the shaded window."
    means = "The mean over the replicates, and its standard error."
    return Page(
        "P300 and fatigue",
        ", ".join(names),
        origin,
        [
            Headline(
                "Sign of fatigue",
                "yes" if found.fatigue else "no",
                "a P300 that shrinks or slows, at the 5% level",
            ),
            *trends,
            Headline("Epochs", str(found.n_epochs), f"of {sum(found.stimuli.values())} stimuli"),
        ],
        [ASSUMED_FATIGUE] if found.synthetic else [],
        [
            Chapter(
                "The response",
                pictures=[Picture.of_figure(_waves_figure(found, origin), waves, wide=True)],
                tables=[Table(["Over all runs", "Amplitude, µV", "Latency, ms"], peaks)],
            ),
            Chapter(
                "From run to run",
                f"{replicates} The two-way ANOVA takes the channels for independent, which they "
                "are not, so its p for the run is too small. The sign of fatigue rests on a "
                "straight line through the channels' mean instead. Peaks of a few dozen epochs are "
                "noisy, so finding no sign does not show that there was no fatigue.",
                [Picture.of_figure(_runs_figure(found, origin), means, wide=True)],
                [_anova_table(findings)],
            ),
        ],
    )


def _p_text(p: float | None) -> str:
    return "cannot be tested" if p is None else "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"


def _anova_table(findings: Findings) -> Table:
    def cell(effect: Findings) -> str:
        if effect["f"] is None:
            return _p_text(None)
        return "F({}, {}) = {:.2f}, {}".format(*effect["df"], effect["f"], _p_text(effect["p"]))

    rows = [
        [label.format(name), *(cell(findings[measure][test][name]) for measure in _MEASURES)]
        for test, label in (("two_way", "Two-way: {}"), ("one_way", "One-way: run, at {}"))
        for name in findings["amplitude_uv"][test]
    ]
    return Table(["ANOVA", "Amplitude", "Latency"], rows)


def _waves_figure(found: P300, origin: str) -> Figure:
    shown, waves = found.channels[:4], found.waves.mean(axis=0)
    figure, axes = new_figure(origin, 10, 3.2, 1, len(shown), squeeze=False, sharey=True)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(waves)))
    for row, (each, name) in enumerate(zip(axes[0], shown, strict=True)):
        each.axvspan(*WINDOW_MS, color=GREY, alpha=0.12, linewidth=0)
        each.axhline(0, color=GREY, linewidth=0.6)
        for run, colour in enumerate(colours):
            named = len(waves) <= 6 or run in (0, len(waves) - 1)
            label = f"run {run + 1}" if named and not row else None
            each.plot(TIMES_MS, waves[run, row], color=colour, label=label)
        each.set_title(plain(name), fontsize=10)
        each.set_xlabel("ms after the stimulus")
    axes[0, 0].set_ylabel("µV")
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    return figure


def _runs_figure(found: P300, origin: str) -> Figure:
    figure, axes = new_figure(origin, 10, 3.2, 1, 2)
    measures = (found.amplitude, found.latency)
    for each, measure, (label, unit) in zip(axes, measures, _MEASURES.values(), strict=True):
        replicates, runs, _ = measure.values.shape
        for row, (name, colour) in enumerate(zip(found.channels, COLOURS, strict=False)):
            values, places = measure.values[..., row], np.arange(1, runs + 1) + 0.05 * (row - 1)
            error = values.std(axis=0, ddof=1) / np.sqrt(replicates)
            each.errorbar(places, values.mean(0), error, fmt="o-", color=colour, label=plain(name))
        each.set(xlabel="Run", ylabel=f"{label}, {unit}")
        each.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure
