"""The study's scores as rows and means, its page, and its table in the terminal."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scenarios.teleop.study.methods import METHODS, Score
from scenarios.teleop.study.scoring import balanced_accuracy
from twin.analysis import Findings
from twin.analysis.statistics import mean_of_known
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import COLOURS, GREY, new_figure, origin_of

_METHOD = (
    "ATCNet is pre-trained on the first day of two people, and the Riemannian decoder on the "
    "person's own. On each new day, every method gets the first minutes of that day's calibration, "
    "and then answers once a second in the same test runs, from 2 s into each cue. Recentring "
    "uses no labels. Figures are balanced accuracy, averaged over days and then over people."
)
_EYES = (
    "Unless decoder.channels says otherwise, ATCNet takes every channel, as published, so glances "
    "at the cue can help it. The Riemannian decoder takes the sensorimotor channels alone."
)
_PAPER = (
    "An and colleagues report 75% in validation and 62% while driving, on real EEG from four "
    "people, after fine-tuning on 38 minutes a day. Those are other people, so that is no baseline."
)
# A method that takes no calibration is the point at 0 minutes of the one that adapts it.
_CURVES = {
    "fine_tuning": ("no_adaptation", COLOURS[1], "-"),
    "from_scratch": (None, COLOURS[1], ":"),
    "recentring": ("riemann_no_adaptation", COLOURS[0], "-"),
    "riemann_from_scratch": (None, COLOURS[0], ":"),
}


def run_rows(scores: Sequence[Score]) -> list[Findings]:
    """One for each person, day, method, amount of calibration and test run."""
    return [
        {
            "person": score.person,
            "day": score.day,
            "method": score.method,
            "minutes": score.minutes,
            "run": index + 1,
            "n_windows": int(counts.sum()),
            "balanced_accuracy": balanced_accuracy(counts),
            "fatigue": score.fatigue[index] if score.fatigue else None,
        }
        for score in scores
        for index, counts in enumerate(score.runs)
    ]


def method_rows(scores: Sequence[Score]) -> list[Findings]:
    """One for each method and amount of calibration. Every person counts the same."""
    groups: dict[tuple[str, float], dict[str, dict[str, float | None]]] = defaultdict(dict)
    for score in sorted(scores, key=lambda each: list(METHODS).index(each.method)):
        days = groups[score.method, score.minutes].setdefault(score.person, {})
        days[score.day] = balanced_accuracy(np.sum(score.runs, axis=0))
    return [
        {
            "method": method,
            "minutes": minutes,
            "balanced_accuracy": mean_of_known(
                [mean_of_known(list(days.values())) for days in people.values()]
            ),
            "people": people,
        }
        for (method, minutes), people in groups.items()
    ]


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.0%}"


def means_table(findings: Findings) -> Table:
    rows = [
        [
            METHODS[row["method"]],
            f"{row['minutes']:g}",
            percent(row["balanced_accuracy"]),
            *(percent(mean_of_known(list(days.values()))) for days in row["people"].values()),
        ]
        for row in findings["methods"]
    ]
    return Table(["Method", "Minutes", "Mean", *findings["people"]], rows)


def page(findings: Findings) -> Page:
    origin, most = origin_of(findings["synthetic"]), max(findings["minutes"])
    longest = [row for row in findings["methods"] if row["minutes"] in (0, most)]
    headlines = [
        Headline(
            METHODS[row["method"]],
            percent(row["balanced_accuracy"]),
            f"{row['minutes']:g} minutes of calibration",
        )
        for row in longest
        if row["method"] in ("no_adaptation", "fine_tuning", "from_scratch", "recentring")
    ]
    by_minutes = Picture.of_figure(
        _minutes_figure(findings, origin), "At 0 minutes, the first day's decoder is used as it is."
    )
    by_run = Picture.of_figure(
        _runs_figure(findings, most, origin),
        f"Each test run, after {most:g} minutes of calibration.",
    )
    chapters = [
        Chapter("Calibration and fatigue", _METHOD, [by_minutes, by_run], [means_table(findings)]),
        Chapter("Run by run", _fatigue_text(findings), tables=[_runs_table(findings, most)]),
        Chapter(
            "Day by day",
            f"With {most:g} minutes of calibration, where a method takes any.",
            tables=[_days_table(longest)],
        ),
        Chapter("Reading these figures", f"{_EYES} {_PAPER}"),
    ]
    subtitle = (
        f"People: {', '.join(findings['people'])} · classes: {', '.join(findings['classes'])} · "
        f"chance {findings['chance']:.0%} · ATCNet trained for at most {findings['epochs']} epochs"
    )
    return Page("Decoding across days", subtitle, origin, headlines, chapters=chapters)


def _chart(findings: Findings, origin: str, across: str) -> tuple[Figure, Axes]:
    figure, axes = new_figure(origin, 5, 3.8)
    axes.axhline(100 * findings["chance"], color=GREY, linestyle="--", linewidth=1, label="Chance")
    axes.set(xlabel=across, ylabel="Balanced accuracy, per cent", ylim=(0, 100))
    return figure, axes


def _draw(axes: Axes, method: str, x: Sequence[float], shares: Sequence[float | None]) -> None:
    _, colour, style = _CURVES[method]
    y = [float("nan") if share is None else 100 * share for share in shares]
    face = colour if style == "-" else "white"
    axes.plot(x, y, style, marker="o", color=colour, mfc=face, label=METHODS[method])


def _minutes_figure(findings: Findings, origin: str) -> Figure:
    figure, axes = _chart(findings, origin, "Minutes of calibration on the new day")
    for method, (unadapted, _, _) in _CURVES.items():
        rows = [row for row in findings["methods"] if row["method"] in (method, unadapted)]
        _draw(axes, method, [r["minutes"] for r in rows], [r["balanced_accuracy"] for r in rows])
    figure.legend(loc="outside lower center", ncols=3, fontsize=8, frameon=False)
    return figure


def _run_numbers(findings: Findings) -> list[int]:
    return sorted({row["run"] for row in findings["runs"]})


def _by_run(findings: Findings, method: str, minutes: float, column: str) -> list[float | None]:
    rows = [row for row in findings["runs"] if (row["method"], row["minutes"]) == (method, minutes)]
    return [
        mean_of_known([row[column] for row in rows if row["run"] == n])
        for n in _run_numbers(findings)
    ]


def _runs_figure(findings: Findings, minutes: float, origin: str) -> Figure:
    figure, axes = _chart(findings, origin, "Test run")
    numbers = _run_numbers(findings)
    for method in _CURVES:
        _draw(axes, method, numbers, _by_run(findings, method, minutes, "balanced_accuracy"))
    axes.set_xticks(numbers[:: len(numbers) // 13 + 1])
    figure.legend(loc="outside lower center", ncols=3, fontsize=8, frameon=False)
    return figure


def _knows_fatigue(findings: Findings) -> bool:
    return findings["runs"][0]["fatigue"] is not None


def _fatigue_text(findings: Findings) -> str:
    text = "Means over people and days. One run holds few cues, so it scatters widely."
    if _knows_fatigue(findings):
        text += (
            " Fatigue is the virtual subject's own state as the run ends, from rested to spent. "
            "It weakens the imagery, and eases in the ten minutes' break before every six runs."
        )
    return text


def _runs_table(findings: Findings, minutes: float) -> Table:
    columns = {METHODS[m]: _by_run(findings, m, minutes, "balanced_accuracy") for m in _CURVES}
    if _knows_fatigue(findings):
        columns["Fatigue"] = _by_run(findings, "fine_tuning", minutes, "fatigue")
    rows = zip(_run_numbers(findings), *columns.values(), strict=True)
    return Table(["Run", *columns], [[run, *map(percent, shares)] for run, *shares in rows])


def _days_table(methods: Sequence[Findings]) -> Table:
    rows = [
        [person, day, *(percent(row["people"][person][day]) for row in methods)]
        for person, days in methods[0]["people"].items()
        for day in days
    ]
    return Table(["Person", "Day", *(METHODS[row["method"]] for row in methods)], rows)
