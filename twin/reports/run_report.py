"""A run's report.html, made from its folder alone."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from twin import registry
from twin.analysis.statistics import metric_interval
from twin.arrays import Floats
from twin.eeg.recording import Recording
from twin.reports import eeg_plots, menu_report, steering_report
from twin.reports.ahead import EEG_SECONDS, TRIALS_PLOTTED
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import confusion_figure, interval_figure, origin_of
from twin.reports.reuse import reusable
from twin.reports.words import label_of, value_of
from twin.runs.folder import REPORT
from twin.runs.stored import StoredRun
from twin.saving import put_in_place
from twin.tasks.wording import counted

_TRIALS_LISTED = 300
_SHARES = {"accuracy": "Decoding accuracy", "task_success": "Task success"}
_BEFORE_DAMAGE = "report-before-damage.html"
_LEFT_OUT = "Some figures are left out, since what they show is lost."
_Part = TypeVar("_Part")


def write_run_report(folder: Path) -> tuple[Path, Page]:
    run = StoredRun(folder, EEG_SECONDS)
    page = run_page(run)
    path, kept = folder / REPORT, folder / _BEFORE_DAMAGE
    # The earlier report may be all that is left of what was lost.
    if run.damage and path.is_file() and b" is damaged" not in path.read_bytes():
        put_in_place(path, kept)
    return page.write(path), page


def run_page(run: StoredRun) -> Page:
    summary = run.summary
    entry = registry.entry("scenario", summary["scenario"])
    own = [registry.resolve(entry["report"])] if "report" in entry else []
    first = [_scene, steering_report.chapters, menu_report.chapters, _results]
    stopped = [f"This run was {summary['status']}. {summary['stop_reason']}"]
    warnings = [*run.damage, *(stopped if summary["stop_reason"] else ())]
    headlines = [steering_report.headlines, _headlines, menu_report.headlines]
    page = Page(
        entry.get("title", summary["scenario"]),
        _subtitle(summary),
        origin_of(summary["eeg"]["synthetic"]),
        _gathered(run, headlines, warnings),
        warnings,
        _gathered(run, [*first, *own, menu_report.response, _eeg, _details], warnings),
    )
    warnings += summary.get("warnings", ())
    return page


def _gathered(
    run: StoredRun, makers: Sequence[Callable[[StoredRun], Iterable[_Part]]], warnings: list[str]
) -> list[_Part]:
    parts: list[_Part] = []
    for make in makers:
        try:
            parts += make(run)
        except Exception:  # A damaged run can lack anything that a figure counts on.
            if not run.damage:
                raise
            warnings += [] if _LEFT_OUT in warnings else [_LEFT_OUT]
    return parts


def _subtitle(summary: dict[str, Any]) -> str:
    eeg = summary["eeg"]
    robot = registry.entries("robot").get(summary["robot"], {}).get("title", summary["robot"])
    backend = "simulated" if summary["backend"] == "sim" else summary["backend"]
    parts = [f"{robot} ({backend})", f"decoder {summary['decoder']}"]
    if eeg.get("subject") is not None:
        parts.append(f"virtual subject {eeg['subject']}")
    if "files" in eeg:
        parts.append(", ".join(Path(name).name for name in eeg["files"]))
    if "trials_drawn" in eeg:
        parts.append(
            f"{counted(eeg['trials_drawn'], 'draw')} took "
            f"{counted(eeg['distinct_trials_drawn'], 'distinct trial')} "
            f"of the {eeg['held_out_trials']} held out"
        )
    if summary.get("participant"):
        parts.append(f"participant {summary['participant']}")
    return " · ".join([*parts, f"seed {summary['seed']}"])


def _shares(metrics: dict[str, Any]) -> list[tuple[str, float, float, float]]:
    count = metrics["n_trials"]
    return [
        (label, metrics[name], *metric_interval(metrics, name))
        for name, label in _SHARES.items()
        if count and metrics.get(name) is not None
    ]


def _headlines(run: StoredRun) -> Iterator[Headline]:
    metrics, timing = run.summary["metrics"], run.summary["timing"]
    for label, share, low, high in _shares(metrics):
        yield Headline(label, f"{share:.0%}", f"95% interval {low:.0%} to {high:.0%}")
    yield Headline("Chance", f"{metrics['chance']:.0%}", "what guessing would decode")
    seconds = f"{timing['sim_seconds']:.0f} s of robot time" if timing["sim_seconds"] else ""
    yield Headline("Trials", str(metrics["n_trials"]), seconds)


def _scene(run: StoredRun) -> Iterator[Chapter]:
    pictures = [Picture.of_bytes(jpeg, "jpeg", name) for name, jpeg in run.pictures.items()]
    if pictures:
        yield Chapter("Scene", pictures=pictures)


def _results(run: StoredRun) -> Iterator[Chapter]:
    trials, metrics = run.summary["trials"], run.summary["metrics"]
    if not trials:
        return
    origin = origin_of(run.summary["eeg"]["synthetic"])
    if steering_report.is_steered(run):
        return  # Such a trial has no one class to be right or wrong about.
    decisions = [each for trial in trials for each in trial.get("decisions", [trial])]
    intended, decoded = ([each[key] for each in decisions] for key in ("intended", "decoded"))
    pictures = [
        Picture.of_figure(
            interval_figure(_shares(metrics), metrics["chance"], origin),
            "Accuracy counts right decisions; success, trials that ended as intended.",
        ),
        Picture.of_figure(
            confusion_figure(intended, decoded, run.classes, origin),
            "Decisions by intent and answer.",
        ),
    ]
    series, starts = run.series("probabilities"), run.entries("stage", "test")
    ends = run.entries("labelled" if "n_decisions" in metrics else "trial", "test")
    start, end = (starts[0]["time"], ends[:TRIALS_PLOTTED][-1]["time"]) if ends else (0, -1)
    if (shown := series.times <= end).any():
        phases = [entry for entry in run.entries("phase", "test") if entry["time"] <= end]
        spans = [
            (_scored_as(entry, run), entry["time"] - start, following["time"] - start)
            for entry, following in zip(phases, [*phases[1:], {"time": end}], strict=True)
            if entry["phase"] == "cue"
        ]
        times, values = series.times[shown] - start, series.values[shown]
        pictures.append(_probabilities(times, values, run.classes, spans, origin))
    yield Chapter("Decoding", pictures=pictures)


def _scored_as(cue: dict[str, Any], run: StoredRun) -> str:
    """A key or the person's own answer can change the intent with which a cue began."""
    for entry in run.log[run.log.index(cue) + 1 :]:
        if entry["event"] == "labelled":
            return str(entry["label"])
        if entry.get("phase") == "cue":
            break
    return str(cue["intent"])


@reusable
def _probabilities(
    times: Floats, values: Floats, classes: Sequence[str], spans: list[eeg_plots.Span], origin: str
) -> Picture:
    figure = eeg_plots.probabilities_figure(times, values, classes, spans, origin)
    caption = "The decoder's output in the first trials. Each cue is shaded as its intended class."
    return Picture.of_figure(figure, caption, wide=True)


def _eeg(run: StoredRun) -> Iterator[Chapter]:
    if pictures := _eeg_pictures(run.eeg, run.classes, not menu_report.stimuli(run)):
        about = f"{counted(len(run.eeg.channels), 'channel')} at {run.eeg.sfreq:g} Hz."
        yield Chapter("EEG", about, pictures)


@reusable
def _eeg_pictures(eeg: Recording, classes: Sequence[str], with_rhythms: bool) -> list[Picture]:
    figures = {
        "The first trials of the recording.": eeg_plots.traces_figure(eeg, classes),
        "Mu and beta power in each class against the two seconds before it, seen from above with "
        "the nose up. Blue is a fall, expected opposite the hand that is imagined or moved.": (
            eeg_plots.rhythm_figure(eeg, classes) if with_rhythms else None
        ),
    }
    return [Picture.of_figure(f, caption, wide=True) for caption, f in figures.items() if f]


def _details(run: StoredRun) -> Iterator[Chapter]:
    summary = run.summary
    figures = (summary["metrics"] | summary["timing"]).items()
    rows = [[label_of(name), value_of(name, value)] for name, value in figures]
    yield Chapter("Metrics and timing", tables=[Table(["Measure", "Value"], rows)])
    if not (trials := summary["trials"][:_TRIALS_LISTED]):
        return
    task = registry.load("scenario", summary["scenario"], "task")
    if failed := [trial for trial in trials if not trial["success"]]:
        texts = ((trial["index"] + 1, task.describe(trial)) for trial in failed)
        rows = [[str(number), text.title, text.why_failed] for number, text in texts]
        yield Chapter("Why trials failed", tables=[Table(["Trial", "Outcome", "Why"], rows)])
    columns = {
        key: label_of(key)
        for trial in trials
        for key, value in trial.items()
        if isinstance(value, int | float | str) and key != "why_failed"
    }
    columns = {key: columns[key] for key in sorted(columns, key=[*trials[0], *columns].index)}
    rows = [[value_of(key, trial.get(key), "–") for key in columns] for trial in trials]
    caption = "The rest are in trials.csv." if len(trials) < len(summary["trials"]) else ""
    yield Chapter("Trials", tables=[Table(list(columns.values()), rows, caption)])
