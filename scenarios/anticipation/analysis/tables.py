"""The comparison's findings as the paper's tables, and as a page."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from scenarios.anticipation.analysis.comparison import LEVELS
from twin.analysis import Findings
from twin.analysis.statistics import format_metric
from twin.reports.page import Chapter, Page, Picture, Table
from twin.reports.plots import COLOURS, GREY, new_figure, origin_of, plain

_SCORES = {"accuracy": "Accuracy", "precision": "Precision", "recall": "Recall", "f1": "F1"}


def _advantage(model: Findings, stem: str) -> str:
    value, (low, high) = model[f"{stem}_ms"], model[f"{stem}_interval_ms"]
    return f"{value:.0f} [{low:.0f}–{high:.0f}]" if value or high else "–"


def _tables(findings: Findings) -> Iterator[tuple[str, Table]]:
    models = findings["models"]
    rows = [[name, *(f"{100 * m[score]:.1f}" for score in _SCORES)] for name, m in models.items()]
    yield (
        "The window that ends 0.2 s before onset against the one before it, per cent",
        Table(["Model", *_SCORES.values()], rows),
    )
    if len(models) > 1:
        p = {frozenset(test["models"]): f"{test['p']:.3f}" for test in findings["mann_whitney"]}
        names = list(models)
        rows = [
            [one, *(p[frozenset((one, other))] if j < i else "" for j, other in enumerate(names))]
            for i, one in enumerate(names)
        ]
        yield (
            "Mann-Whitney U test of the accuracies, p",
            Table(["Model", *names[:-1]], [row[:-1] for row in rows[1:]]),
        )
    columns = ["Model", *(f"DTA {k}" for k in LEVELS)]
    for kind, title in (
        ("_uncontrolled", "DTA as published, ms [95% interval from a Gaussian process]"),
        ("", "DTA with the control, ms [95% interval from resampled trials]"),
    ):
        rows = [[n, *(_advantage(m, f"dta{k}{kind}") for k in LEVELS)] for n, m in models.items()]
        yield title, Table(columns, rows)
    rows = [
        [
            name,
            f"{model['ctd_ms']:.2f}",
            f"{model['tta75_ms']:.1f}",
            f"{100 * model['control_rates'][-1]:.0f}",
            format_metric(model["false_alarms_per_minute"]),
        ]
        for name, model in models.items()
    ]
    columns = ["Model", "CTD, ms", "TTA 75, ms", "Control at onset, %", "False alarms/min"]
    yield "Delay, total time advantage with the control, and false alarms", Table(columns, rows)


def _rates_figure(findings: Findings) -> Figure:
    figure, axes = new_figure(origin_of(findings["synthetic"]), 9, 3.6, columns=2, sharey=True)
    panels = (("true_positive_rates", "Before a movement", 75), ("control_rates", "Control", 25))
    for panel, (key, title, level) in zip(axes, panels, strict=True):
        for index, (name, model) in enumerate(findings["models"].items()):
            rates, colour = [100 * rate for rate in model[key]], COLOURS[index % len(COLOURS)]
            panel.plot(findings["offsets"], rates, color=colour, linewidth=2, label=plain(name))
        panel.axhline(level, color=GREY, linestyle="--", linewidth=0.8)
        panel.set(title=title, xlabel="Seconds from onset", ylim=(0, 101))
    axes[0].set_ylabel("Announced, per cent")
    axes[1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    return figure


def page(findings: Findings) -> Page:
    caption = "The share of trials in which a movement is announced, by when the window ends."
    picture = Picture.of_figure(_rates_figure(findings), caption, wide=True)
    chapters = [Chapter("True positives against time", pictures=[picture])]
    chapters += [Chapter(title, tables=[table]) for title, table in _tables(findings)]
    origin = origin_of(findings["synthetic"])
    about = f"{findings['n_movements']} held-out movements of {', '.join(findings['splits'])}"
    return Page("Models of anticipation", about, origin, chapters=chapters)
