"""`twin evaluate --analysis handover FILE...`"""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from rich.console import Console
from threadpoolctl import threadpool_limits

from scenarios.handover.report import TIMES, confidence_figure
from twin.arrays import Floats
from twin.cli.arguments import Arguments
from twin.cli.findings import check_flags, write_page
from twin.cli.text import plain_console, print_table
from twin.decoding.trials import require_trials, trials_of
from twin.eeg.files import load_recordings
from twin.errors import TwinError
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import origin_of
from twin.runs import folder as run_folder
from twin.settings.loading import load_with_files

FORMAT_VERSION = 1
_LEAST_TRIALS = 3
_METHOD = (
    "Each figure is the share of held-out windows that were classified rightly. Unless a table "
    "varies it, the method is the paper's: 2 s, 5–15 Hz, first difference, tangent space, SVM. "
    "The best of many figures overstates what a new recording will give."
)


def main(arguments: Arguments) -> int:
    check_flags(arguments)
    settings: Any = load_with_files({"scenario": "handover", **arguments.settings}, arguments.words)
    if settings.scenario != "handover":
        raise TwinError("This analysis takes the settings of handover. Leave out scenario=.")
    if not settings.eeg.files:
        raise TwinError("Give the recordings: twin evaluate --analysis handover FILE...")
    if settings.report:
        run_folder.refuse_overwriting(settings)
    recordings = load_recordings(settings.eeg)
    classes = sorted({event.label for each in recordings for event in each.events})
    labels = [trial.label for each in recordings for trial in trials_of(each, classes)]
    require_trials(labels, classes, _LEAST_TRIALS)

    from scenarios.handover.analysis import Study

    with threadpool_limits(1), Console(stderr=True, markup=False).status("Analysing") as status:
        study = Study(recordings, classes, settings.seed, lambda what: status.update(what))
        findings, curves = _findings(study, settings.analysis.parts)
    facts = {
        "format_version": FORMAT_VERSION,
        "synthetic": any(recording.synthetic for recording in recordings),
        "classes": classes,
        "n_trials": len(labels),
        "chance": max(Counter(labels).values()) / len(labels),
        "channels": list(study.channels),
        **findings,
    }
    if "--json" in arguments.flags:
        print(json.dumps(facts))
    else:
        _show(facts)
    if settings.report:
        page = _page(facts, curves, ", ".join(recording.name for recording in recordings))
        write_page(settings, page)
    return 0


def _findings(study: Any, parts: Sequence[str]) -> tuple[dict[str, Any], Floats | None]:
    from scenarios.handover.analysis import best_three

    found, curves = {}, None
    if "windows" in parts:
        found["windows"] = study.windows_by_band()
    if "features" in parts:
        found["features"] = study.features_by_classifier()
        found["classifiers"] = best_three(found["features"])
    if "groups" in parts:
        found["groups"] = study.channel_groups()
    if "confidence" in parts:
        curves = study.confidence()
        mean = np.ma.masked_invalid(curves).mean(axis=0)
        found["confidence"] = {"seconds": TIMES.round(3).tolist(), "mean": mean.tolist()}
    return found, curves


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.0f}"


def _grid(corner: str, grid: dict[str, dict[str, float | None]]) -> Table:
    columns = [name.removesuffix(" Hz") for name in next(iter(grid.values()))]
    rows = [[name, *map(_percent, row.values())] for name, row in grid.items()]
    return Table([corner, *columns], rows)


def _tables(facts: dict[str, Any]) -> Iterator[tuple[str, Table]]:
    if "windows" in facts:
        yield "Window × band in Hz, per cent", _grid("Window", facts["windows"])
    if "features" in facts:
        grid = facts["features"] | {"mean of the best three": facts["classifiers"]}
        yield "Features × classifier, per cent", _grid("Features", grid)
    if "groups" in facts:
        rows = [
            [name, _percent(group["accuracy"]), " ".join(group["channels"])]
            for name, group in facts["groups"].items()
        ]
        yield "Channel groups", Table(["Group", "Per cent", "Channels"], rows)


def _show(facts: dict[str, Any]) -> None:
    console = plain_console()
    origin = origin_of(facts["synthetic"])
    console.print(f"{origin}, {facts['n_trials']} trials, chance {facts['chance']:.0%}. {_METHOD}")
    tables = list(_tables(facts))
    if "confidence" in facts:
        seconds, means = (values[::10] for values in facts["confidence"].values())
        row = ["Per cent", *map(_percent, means)]
        columns = ["Seconds", *(f"{second:g}" for second in seconds)]
        tables.append(("Confidence in the true class around onset", Table(columns, [row])))
    for title, table in tables:
        console.print()
        print_table(title, table.columns, table.rows)


def _page(facts: dict[str, Any], curves: Floats | None, files: str) -> Page:
    origin = origin_of(facts["synthetic"])
    chapters = [Chapter("Method", _METHOD)]
    chapters += [Chapter(title, tables=[table]) for title, table in _tables(facts)]
    if curves is not None:
        figure = confidence_figure(curves, 1 / len(facts["classes"]), "the event's onset", origin)
        caption = "The mean over held-out trials, and its standard error. Windows end as shown."
        chapters.append(Chapter("Confidence", pictures=[Picture.of_figure(figure, caption)]))
    headlines = [
        Headline("Trials", str(facts["n_trials"]), ", ".join(facts["classes"])),
        Headline("Chance", f"{facts['chance']:.0%}", "always answering the commonest class"),
        Headline("Channels", str(len(facts["channels"]))),
    ]
    return Page("Handover analyses", files, origin, headlines, chapters=chapters)
