"""A sweep's report, and the same answers as lines for the terminal."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twin import registry
from twin.analysis.statistics import share_interval
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import COLOURS, GREY, new_figure, origin_of, plain
from twin.reports.words import label_of, value_of
from twin.sweeps import analysis
from twin.sweeps.analysis import Scores, label, mean_interval
from twin.sweeps.store import Store
from twin.tasks.wording import counted

_SHARES = {"task_success": "task success", "accuracy": "decoding accuracy"}
# The usual threshold for control by a BCI. expect.min.task_success replaces it.
_WORKS_AT = 0.7
_MOST_SHOWN = 60


def _share_with_interval(share: float, low: float, high: float) -> str:
    return f"{share:.0%} ({100 * max(low, 0):.0f}–{100 * min(high, 1):.0f})"


def _draw_shares(axes: Axes, row: int, shares: list[float]) -> None:
    values = 100 * np.array(shares)
    mean, low, high = mean_interval(values.tolist())
    spread = np.linspace(-0.22, 0.22, len(values))
    axes.plot(values, row + spread, "o", color=GREY, alpha=0.55, markersize=4)
    axes.plot([max(low, 0), min(high, 100)], [row, row], color=COLOURS[0], linewidth=2.5)
    axes.plot(mean, row, "o", color=COLOURS[0], markersize=8)


def _figure(accuracy: Scores, success: Scores, threshold: float, origin: str) -> Figure:
    shown = list(success)[:_MOST_SHOWN]
    figure, (left, right) = new_figure(origin, 10, 1.1 + 0.42 * len(shown), columns=2, sharey=True)
    for axes, scores, name in ((left, accuracy, "Accuracy"), (right, success, "Task success")):
        for row, condition in enumerate(shown):
            if condition in scores:
                _draw_shares(axes, row, list(scores[condition].values()))
        axes.set(xlim=(-3, 103), ylim=(len(shown) - 0.5, -0.5), xlabel=f"{name} (%)")
    right.axvline(100 * threshold, color=GREY, linestyle="--")
    left.set_yticks(range(len(shown)), [plain(label(condition))[-60:] for condition in shown])
    return figure


def _verdict(each: analysis.Comparison) -> str:
    if each.p_value >= 0.05:
        return "no clear difference"
    return "B is better" if each.difference[0] > 0 else "A is better"


def _who_it_works_for(store: Store, unit: str, origin: str) -> Chapter:
    success, accuracy = (analysis.scores(store.ended(), name) for name in _SHARES)
    threshold = store.jobs[0].values["expect"]["min"].get("task_success", _WORKS_AT)
    rows = []
    for condition, units in success.items():
        values = list(units.values())
        count, working = len(values), sum(value >= threshold - 1e-9 for value in values)
        works = _share_with_interval(working / count, *share_interval(working, count))
        means = (_mean_share(each.get(condition, {})) for each in (accuracy, success))
        rows.append([*(value for _, value in condition), count, *means, works])
    text = f"It works where task success is at least {threshold:.0%}. Brackets are 95% intervals."
    if unit == "seeds":
        text += " This is one person: add --over subject=0..19 for a population."
    keys = [key for key, _ in next(iter(success))]
    figure = _figure(accuracy, success, threshold, origin)
    caption = f"Grey: single {unit}. Blue: their mean and its interval."
    return Chapter(
        f"For what share of {unit} does it work?",
        text,
        [Picture.of_figure(figure, caption, wide=True)],
        [Table([*keys, unit.capitalize(), "Accuracy", "Task success", "Works for"], rows)],
    )


def _mean_share(units: dict[tuple[str, ...], float]) -> str:
    return _share_with_interval(*mean_interval(list(units.values()))) if units else "not measured"


def _answers(store: Store, origin: str) -> Iterator[Chapter]:
    if not analysis.scores(store.ended(), "task_success"):
        return
    unit = "seeds" if analysis.unit_keys(store.jobs[0]) in (["seed"], []) else "people"
    yield _who_it_works_for(store, unit, origin)
    for name, meaning in _SHARES.items():
        if found := analysis.comparisons(analysis.scores(store.ended(), name)):
            yield Chapter(
                f"Is A better than B in {meaning}?",
                f"On the same {unit}. p is from a paired t-test, with Holm's correction.",
                tables=[_comparison_table(found)],
            )


def _comparison_table(found: list[analysis.Comparison]) -> Table:
    rows = []
    for each in found:
        ((key, first),) = set(each.first) - set(each.second)
        shared = [value for other, value in each.first if other != key]
        gain = "{:+.0f} ({:+.0f} to {:+.0f})".format(*(100 * part for part in each.difference))
        sides = f"{key}={first}", dict(each.second)[key]
        test = each.pairs, gain, f"{each.p_value:.2g}", _verdict(each)
        rows.append([", ".join(shared), *sides, *test])
    columns = ["With", "A", "B", "Pairs", "B − A, points", "p", "Verdict"]
    skipped = len(found[0].first) == 1
    return Table(columns[skipped:], [row[skipped:] for row in rows])


def _details(store: Store) -> Iterator[Chapter]:
    ended = store.ended()
    names = dict.fromkeys(name for _, outcome in ended for name in outcome.get("metrics", ()))
    rows = []
    for name in names:
        for condition, units in analysis.scores(ended, name).items():
            mean, low, high = mean_interval(list(units.values()))
            interval = f"{value_of(name, low)} to {value_of(name, high)}" if len(units) > 1 else ""
            rows.append([label_of(name), label(condition), value_of(name, mean), interval])
    if rows:
        yield Chapter(
            "Every metric", tables=[Table(["Metric", "Condition", "Mean", "95% interval"], rows)]
        )
    problems = [
        [label(tuple(job.point.items())), outcome["status"], outcome["stop_reason"]]
        for job, outcome in ended
        if outcome["status"] != "completed"
    ]
    if problems:
        yield Chapter(
            "Runs that did not complete", tables=[Table(["Run", "Status", "Reason"], problems)]
        )


def write_report(store: Store) -> Page:
    outcomes = [outcome for _, outcome in store.ended()]
    kinds = sorted({origin_of(each["eeg"]["synthetic"]) for each in outcomes if "eeg" in each})
    origin = " and ".join(kinds) or "No EEG"
    lost = sum(outcome["status"] != "completed" for outcome in outcomes)
    trials = sum(len(outcome.get("trials", ())) for outcome in outcomes)
    scenarios = dict.fromkeys(registry.short_name(job.values["scenario"]) for job in store.jobs)
    page = Page(
        "Sweep",
        f"{', '.join(scenarios)} · over {', '.join(store.jobs[0].point)}",
        origin,
        [
            Headline("Runs", str(len(outcomes))),
            Headline("Not completed", str(lost)),
            Headline("Trials", str(trials)),
        ],
        [f"Every figure leaves out {counted(lost, 'run')} that did not complete."] if lost else [],
        [*_answers(store, origin), *_details(store)],
    )
    page.write(store.folder / "report.html")
    return page
