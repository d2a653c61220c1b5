"""`twin evaluate --analysis handover FILE...`"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from scenarios.handover.analysis import Grid, Study, best_three
from scenarios.handover.report import TIMES, confidence_figure
from scenarios.handover.settings import HandoverSettings
from twin.analysis import Findings
from twin.arrays import Floats
from twin.cli.arguments import Arguments
from twin.cli.findings import present, scenario_settings
from twin.cli.text import working
from twin.decoding.trials import classes_of, labels_of, require_trials
from twin.eeg.files import load_recordings
from twin.errors import TwinError
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import origin_of

FORMAT_VERSION = 1
_LEAST_TRIALS = 3
_METHOD = (
    "Each figure is the share of held-out windows that were classified rightly. Unless a table "
    "varies it, the method is the paper's: 2 s, 5–15 Hz, first difference, tangent space, SVM. "
    "The best of many figures overstates what a new recording will give."
)


def main(arguments: Arguments) -> int:
    settings = scenario_settings(arguments, HandoverSettings, {"scenario": "handover"})
    if not settings.eeg.files:
        raise TwinError("Give the recordings: twin evaluate --analysis handover FILE...")
    recordings = load_recordings(settings.eeg)
    classes = classes_of(recordings)
    labels = labels_of(recordings, classes)
    require_trials(labels, classes, _LEAST_TRIALS)
    parts, curves = settings.analysis.parts, None
    with working("Analysing") as tell:
        study = Study(recordings, classes, settings.seed, tell)
        findings: Findings = {
            "format_version": FORMAT_VERSION,
            "synthetic": any(recording.synthetic for recording in recordings),
            "classes": classes,
            "n_trials": len(labels),
            "chance": max(Counter(labels).values()) / len(labels),
            "channels": list(study.channels),
        }
        if "windows" in parts:
            findings["windows"] = study.windows_by_band()
        if "features" in parts:
            findings["features"] = study.features_by_classifier()
            findings["classifiers"] = best_three(findings["features"])
        if "groups" in parts:
            findings["groups"] = study.channel_groups()
        if "confidence" in parts:
            curves = study.confidence()
            mean = np.ma.masked_invalid(curves).mean(axis=0)
            findings["confidence"] = {"seconds": TIMES.round(3).tolist(), "mean": mean.tolist()}
    files = ", ".join(recording.name for recording in recordings)
    present(arguments, settings, findings, _page(findings, curves, files))
    return 0


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.0f}"


def _grid(corner: str, grid: Grid) -> Table:
    columns = [name.removesuffix(" Hz") for name in next(iter(grid.values()))]
    rows = [[name, *map(_percent, row.values())] for name, row in grid.items()]
    return Table([corner, *columns], rows)


def _tables(findings: Findings) -> Iterator[tuple[str, Table]]:
    if "windows" in findings:
        yield "Window × band in Hz, per cent", _grid("Window", findings["windows"])
    if "features" in findings:
        grid = findings["features"] | {"mean of the best three": findings["classifiers"]}
        yield "Features × classifier, per cent", _grid("Features", grid)
    if "groups" in findings:
        rows = [
            [name, _percent(group["accuracy"]), " ".join(group["channels"])]
            for name, group in findings["groups"].items()
        ]
        yield "Channel groups", Table(["Group", "Per cent", "Channels"], rows)


def _page(findings: Findings, curves: Floats | None, files: str) -> Page:
    origin = origin_of(findings["synthetic"])
    chapters = [Chapter("Method", _METHOD)]
    chapters += [Chapter(title, tables=[table]) for title, table in _tables(findings)]
    if curves is not None:
        figure = confidence_figure(
            curves, 1 / len(findings["classes"]), "the event's onset", origin
        )
        caption = "The mean over held-out trials, and its standard error. Windows end as shown."
        seconds, means = (values[::10] for values in findings["confidence"].values())
        table = Table(
            ["Seconds", *map("{:g}".format, seconds)], [["Per cent", *map(_percent, means)]]
        )
        pictures = [Picture.of_figure(figure, caption)]
        chapters.append(Chapter("Confidence in the true class", "", pictures, [table]))
    headlines = [
        Headline("Trials", str(findings["n_trials"]), ", ".join(findings["classes"])),
        Headline("Chance", f"{findings['chance']:.0%}", "always answering the commonest class"),
        Headline("Channels", str(len(findings["channels"]))),
    ]
    return Page("Handover analyses", files, origin, headlines, chapters=chapters)
