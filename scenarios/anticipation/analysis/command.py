"""`twin evaluate --analysis anticipation [FILE...]`"""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations

from matplotlib.figure import Figure

from scenarios.anticipation.analysis import comparison
from scenarios.anticipation.analysis.comparison import LEVELS
from scenarios.anticipation.settings import AnticipationSettings
from twin import measures
from twin.analysis import Findings
from twin.analysis.statistics import format_metric
from twin.cli.arguments import Arguments
from twin.cli.findings import present, scenario_settings
from twin.cli.text import working
from twin.decoding.factory import build_decoder
from twin.eeg.files import load_recordings
from twin.errors import TwinError
from twin.reports.page import Chapter, Page, Picture, Table
from twin.reports.plots import COLOURS, GREY, new_figure, origin_of, plain
from twin.settings.decoding import DecoderSettings

FORMAT_VERSION = 1
_PUBLISHED_THRESHOLD = "0.5"
_SCORES = {"accuracy": "Accuracy", "precision": "Precision", "recall": "Recall", "f1": "F1"}


def main(arguments: Arguments) -> int:
    settings = _settings(arguments)
    models = {
        name: build_decoder(settings.decoder.model_copy(update={"name": name})).settings
        for name in settings.analysis.models
    }
    if settings.eeg.files:
        recordings = load_recordings(settings.eeg)
        splits = comparison.recorded_splits(recordings)
    else:
        splits = comparison.virtual_splits(settings)
    with working("Recording") as tell:
        findings = _compare(models, splits, settings, tell)
    present(arguments, settings, findings, _page(findings))
    return 0


def _settings(arguments: Arguments) -> AnticipationSettings:
    given = arguments.settings
    # A network's settings include those of every other model, so any of them can be given.
    defaults = {"scenario": "anticipation", "decoder": "mlp"}
    defaults["decision.threshold"] = _PUBLISHED_THRESHOLD
    for key, listed in (("subject", "analysis.subjects"), ("decoder", "analysis.models")):
        if key in given:
            defaults[listed] = given[key]
    settings = scenario_settings(arguments, AnticipationSettings, defaults)
    if settings.decoder.load:
        raise TwinError("This analysis fits its own decoders. Leave out decoder.load.")
    return settings


def _compare(
    models: dict[str, DecoderSettings],
    splits: Iterable[comparison.Split],
    settings: AnticipationSettings,
    tell: Callable[[str], None],
) -> Findings:
    outcomes: dict[str, list[comparison.Outcome]] = {name: [] for name in models}
    names, synthetic = [], False
    for split in splits:
        names.append(split.name)
        synthetic |= any(recording.synthetic for recording in split.training)
        for name, model in models.items():
            tell(f"Evaluating {name} on {split.name}")
            outcomes[name].append(comparison.assess(model, split, settings))
    found = {name: comparison.summarise(each) for name, each in outcomes.items()}
    tests = []
    for pair in combinations(found, 2):
        u, p = measures.mann_whitney(*(found[name]["accuracies"] for name in pair))
        tests.append({"models": pair, "u": u, "p": p})
    return {
        "format_version": FORMAT_VERSION,
        "synthetic": synthetic,
        "splits": names,
        "n_movements": sum(len(each.detected) for each in next(iter(outcomes.values()))),
        "offsets": measures.OFFSETS.tolist(),
        "models": found,
        "mann_whitney": tests,
    }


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


def _page(findings: Findings) -> Page:
    caption = "The share of trials in which a movement is announced, by when the window ends."
    picture = Picture.of_figure(_rates_figure(findings), caption, wide=True)
    chapters = [Chapter("True positives against time", pictures=[picture])]
    chapters += [Chapter(title, tables=[table]) for title, table in _tables(findings)]
    origin = origin_of(findings["synthetic"])
    about = f"{findings['n_movements']} held-out movements of {', '.join(findings['splits'])}"
    return Page("Models of anticipation", about, origin, chapters=chapters)
