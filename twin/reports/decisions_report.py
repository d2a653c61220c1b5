"""The page that sets decision rules side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from twin.analysis.statistics import share_interval
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import COLOURS, new_figure, origin_of
from twin.tasks.wording import counted

COLUMNS = {
    "task_success": ("Success", "{:.0%}"),
    "wrong_moves": ("Wrong moves", "{:.0%}"),
    "gave_up": ("Gave up", "{:.0%}"),
    "tries_per_task": ("Tries", "{:.1f}"),
    "seconds_per_task": ("Seconds", "{:.0f}"),
    "bits_per_minute": ("Bits a minute", "{:.2f}"),
    "unwanted_actions_per_minute": ("Unwanted a minute at rest", "{:.2f}"),
}
_METHOD = (
    "Every rule had the same seed, and so the same calibration. Giving up counts as a failure. "
    "Tries and seconds are means over all tasks, the robot's work included."
)
_REPEATS = (
    "Only {} trials were held out, and they were drawn again and again. The intervals take no "
    "account of that, so they are too narrow."
)
Rule = dict[str, Any]


def _name(rule: Rule) -> str:
    return f"evidence {rule['confidence']:g}" if rule["confidence"] else "vote"


def _cell(rule: Rule, name: str) -> str:
    return "–" if rule[name] is None else COLUMNS[name][1].format(rule[name])


def decisions_page(facts: dict[str, Any], summary: dict[str, Any]) -> Page:
    """`summary` is that of any one of the runs."""
    rules, origin, eeg = facts["rules"], origin_of(facts["synthetic"]), summary["eeg"]
    files = ", ".join(Path(name).name for name in eeg.get("files", ()))
    about = (
        f"{facts['scenario']} · {files or 'virtual subject ' + str(eeg['subject'])} · "
        f"decoder {summary['decoder']} · {counted(rules[0]['n_trials'], 'trial')} a rule · "
        f"seed {summary['seed']}"
    )
    headlines = [
        Headline(_name(r), _cell(r, "task_success"), f"{_cell(r, 'seconds_per_task')} s a task")
        for r in rules
    ]
    picture = Picture.of_figure(
        _figure(rules, origin), "Each point of evidence is marked with its confidence.", wide=True
    )
    table = Table(
        ["Rule", *(label for label, _ in COLUMNS.values())],
        [[_name(rule), *(_cell(rule, name) for name in COLUMNS)] for rule in rules],
    )
    warnings = [_REPEATS.format(eeg["held_out_trials"])] if files else []
    chapter = Chapter("Success against time", _METHOD, [picture], [table])
    return Page("What certainty costs", about, origin, headlines, warnings, [chapter])


def _figure(rules: Sequence[Rule], origin: str) -> Figure:
    figure, axes = new_figure(origin, 10, 3.8)
    for index, rule in enumerate(rules):
        count, seconds, share = rule["n_trials"], rule["seconds_per_task"], rule["task_success"]
        colour = COLOURS[0 if rule["confidence"] else 1]
        low, high = share_interval(round(share * count), count)
        axes.plot([seconds] * 2, [100 * low, 100 * high], color=colour, alpha=0.35, linewidth=2)
        label = rule["decision"] if index < 2 else None
        axes.plot(seconds, 100 * share, "o", color=colour, markersize=8, label=label, clip_on=False)
        if rule["confidence"]:
            place = {"xytext": (6, -14 - 10 * (index % 2)), "textcoords": "offset points"}
            axes.annotate(f"{rule['confidence']:g}", (seconds, 100 * share), fontsize=9, **place)
    longest = max(rule["seconds_per_task"] for rule in rules)
    axes.set(xlim=(0, 1.1 * longest), ylim=(0, 102))
    axes.set(xlabel="Seconds a task", ylabel="Task success, %, with 95% interval")
    axes.legend(loc="lower left", frameon=False)
    return figure
