"""The comparison of goal selection with process control, in figures and as a page."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from scenarios.process_control.comparison import HOVER, MODES, Attempt
from twin.analysis.statistics import mean_of_known, share_interval
from twin.reports.p300_report import ASSUMED_FATIGUE
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import COLOURS, new_figure, origin_of, plain

FORMAT_VERSION = 1
Results = Mapping[str, Mapping[str, Sequence[Attempt]]]
"""By subject, then by mode."""

_COLUMNS = {
    "success": ("Success", "{:.0%}"),
    "commands": ("Commands", "{:.1f}"),
    "stimuli": ("Stimuli", "{:.1f}"),
    "seconds": ("Seconds", "{:.0f}"),
    "fatigue": ("Fatigue", "{:.2f}"),
}
_METHOD = (
    "Each subject had one decoder and the same targets in both modes, and began each mode rested. "
    "Goal selection had to put the disk on the target; process control only had to bring the tool "
    f"to {1000 * HOVER:.0f} mm above it, and could correct its mistakes. Commands, stimuli and "
    "seconds are means over all targets, reached or not. Fatigue runs from 0 to 1, and is taken "
    "after the last target."
)


def _figures(attempts: Sequence[Attempt]) -> dict[str, float | None]:
    means = {name: mean_of_known(getattr(each, name) for each in attempts) for name in _COLUMNS}
    return means | {"fatigue": attempts[-1].fatigue}


def comparison_facts(results: Results, synthetic: bool) -> dict[str, Any]:
    subjects: dict[str, dict[str, dict[str, Any]]] = {
        subject: {
            mode: _figures(attempts) | {"attempts": [asdict(each) for each in attempts]}
            for mode, attempts in modes.items()
        }
        for subject, modes in results.items()
    }
    overall = {
        mode: {
            name: mean_of_known(each[mode][name] for each in subjects.values()) for name in _COLUMNS
        }
        for mode in MODES
    }
    return {
        "format_version": FORMAT_VERSION,
        "synthetic": synthetic,
        "note": ASSUMED_FATIGUE if synthetic else "A recorded person's fatigue is not known.",
        **overall,
        "subjects": subjects,
    }


def _text(name: str, value: float | None) -> str:
    return "–" if value is None else _COLUMNS[name][1].format(value)


def comparison_page(facts: dict[str, Any], about: str) -> Page:
    origin = origin_of(facts["synthetic"])
    headlines = [
        Headline(
            _COLUMNS[name][0],
            " : ".join(_text(name, facts[mode][name]) for mode in MODES),
            "goal selection : process control",
        )
        for name in ("success", "commands", "seconds", "fatigue")
    ]
    rows = [
        [subject, mode.replace("_", " "), *(_text(name, figures[name]) for name in _COLUMNS)]
        for subject, modes in facts["subjects"].items()
        for mode, figures in modes.items()
    ]
    picture = Picture.of_figure(_figure(facts["subjects"], origin), "Each subject.", wide=True)
    table = Table(["Subject", "Mode", *(label for label, _ in _COLUMNS.values())], rows)
    return Page(
        "Goal selection against process control",
        about,
        origin,
        headlines,
        [facts["note"], _certainty(facts)],
        [Chapter("By subject", _METHOD, [picture], [table])],
    )


def _certainty(facts: dict[str, Any]) -> str:
    parts = []
    for mode in MODES:
        hits = [a["success"] for each in facts["subjects"].values() for a in each[mode]["attempts"]]
        low, high = share_interval(sum(hits), len(hits))
        parts.append(
            f"{mode.replace('_', ' ')} {sum(hits)} of {len(hits)} ({low:.0%} to {high:.0%})"
        )
    return f"Success, with its 95% interval: {', '.join(parts)}. More trials narrow it."


def _figure(subjects: dict[str, Any], origin: str) -> Figure:
    titles = {
        "success": "Success, %",
        "commands": "Commands a target",
        "seconds": "Seconds a target",
        "fatigue": "Fatigue (assumed)",
    }
    if next(iter(subjects.values()))["goal_selection"]["fatigue"] is None:
        del titles["fatigue"]
    height = min(1.6 + 0.45 * len(subjects), 12)
    figure, axes = new_figure(origin, 10, height, 1, len(titles), sharey=True)
    for each, (name, title) in zip(axes, titles.items(), strict=True):
        scale = 100 if name == "success" else 1
        for index, mode in enumerate(MODES):
            values = [scale * modes[mode][name] for modes in subjects.values()]
            places = [row + 0.38 * (index - 0.5) for row in range(len(values))]
            each.barh(places, values, 0.36, color=COLOURS[index], label=mode.replace("_", " "))
        each.set_xlabel(title)
        each.xaxis.set_major_locator(MaxNLocator(4))
    axes[0].set_yticks(range(len(subjects)), [plain(name)[-24:] for name in subjects])
    axes[0].set(xlim=(0, 100), ylim=(len(subjects) - 0.5, -0.5))
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=2, frameon=False)
    return figure
