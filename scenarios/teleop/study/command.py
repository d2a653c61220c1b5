"""`twin evaluate --analysis days [FOLDER]` and `twin evaluate --analysis pretrain [FILE...]`"""

import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from scenarios.teleop.settings import TeleopSettings
from scenarios.teleop.study import report
from scenarios.teleop.study.design import Design, design_of
from scenarios.teleop.study.methods import Study, minutes_held
from scenarios.teleop.study.recorded import recorded_people
from scenarios.teleop.study.report import method_rows, run_rows
from scenarios.teleop.study.virtual import virtual_person
from twin.analysis import Findings
from twin.arrays import one_thread
from twin.cli.arguments import Arguments
from twin.cli.findings import check_flags, out_folder
from twin.cli.text import print_table, printable
from twin.decoding.models.atcnet.decoder import ATCNetDecoder
from twin.decoding.models.settings import ATCNetSettings
from twin.decoding.storage import save_decoder
from twin.decoding.trials import classes_of
from twin.eeg.files import load_recordings
from twin.errors import TwinError
from twin.reports.plots import origin_of
from twin.runs import folder as run_folder
from twin.saving import csv_text, replace_text
from twin.settings.loading import load_settings

FORMAT_VERSION = 1
RESULTS, WORKSPACE = "results.csv", "unfinished-training"
_VIRTUAL_KEYS = ("people", "days", "pretraining_runs", "test_runs")


def days(arguments: Arguments) -> int:
    settings, network, design = _read(arguments)
    if network.pretrained:
        raise TwinError("The study pre-trains its own networks. Leave out decoder.pretrained.")
    if settings.eeg.files:
        raise TwinError("Give a folder in place of eeg.files: twin evaluate --analysis days FOLDER")
    if arguments.words:
        people = recorded_people(Path(arguments.only_word("folder")).expanduser(), settings.eeg)
        if not settings.analysis.minutes:
            design = replace(design, minutes=minutes_held(people))
    else:
        people = [virtual_person(settings, design, name) for name in design.people]
    out = _out(settings, "days")
    with one_thread():
        study = Study(people, design, network, out / WORKSPACE, _tell)
        if arguments.words:
            study.check_days()
        with _resumable(out):
            scores = list(study.scores())
            findings = {
                "format_version": FORMAT_VERSION,
                "synthetic": study.synthetic,
                "people": [person.name for person in people],
                "classes": study.classes,
                "chance": 1 / len(study.classes),
                "minutes": design.minutes,
                "epochs": design.epochs,
                "methods": method_rows(scores),
                "runs": run_rows(scores),
                "settings": arguments.settings,
            }
            rows = [row | {"synthetic": study.synthetic} for row in run_rows(scores)]
            replace_text(out / RESULTS, csv_text(rows))
            replace_text(out / run_folder.SUMMARY, json.dumps(findings, indent=2) + "\n")
            if settings.report:
                report.page(findings).write(out / run_folder.REPORT)
    if "--json" in arguments.flags:
        print(json.dumps(findings))
    else:
        _show(findings)
    _tell(f"Report: {out / run_folder.REPORT}" if settings.report else f"Results: {out}")
    return 0


def pretrain(arguments: Arguments) -> int:
    settings, network, design = _read(arguments)
    out = _out(settings, "pretrain")
    changes = {"epochs": design.epochs, "checkpoint": str(out / WORKSPACE / "training.npz")}
    decoder = ATCNetDecoder(network.model_copy(update=changes))
    if files := (*arguments.words, *settings.eeg.files):
        runs = load_recordings(settings.eeg.model_copy(update={"files": files}))
    else:
        people = [virtual_person(settings, design, name) for name in design.people]
        runs = [run for person in people for run in person.first_day()]
    synthetic = any(run.synthetic for run in runs)
    with _resumable(out):
        _tell(f"Pre-training on {len(runs)} runs, for at most {design.epochs} epochs")
        decoder.fit(runs, classes_of(runs))
        save_decoder(decoder, out / run_folder.DECODER, synthetic)
    findings = {
        "format_version": FORMAT_VERSION,
        "synthetic": synthetic,
        "folder": str(out),
        "classes": decoder.classes,
        "channels": decoder.channels,
        "training_loss": decoder.model["training_loss"],
        "validation_loss": decoder.model["validation_loss"],
    }
    if "--json" in arguments.flags:
        print(json.dumps(findings))
    else:
        print(
            f"{origin_of(synthetic)}: ATCNet learnt {', '.join(decoder.classes)} in "
            f"{len(decoder.model['training_loss'])} epochs.\n"
            f"To fine-tune it in a run, add: decoder=atcnet decoder.pretrained={out}"
        )
    return 0


def _read(arguments: Arguments) -> tuple[TeleopSettings, ATCNetSettings, Design]:
    check_flags(arguments)
    usual = {"scenario": "teleop", "preset": "paper"}
    if arguments.words:
        usual["eeg"] = "replay"
    settings = load_settings(usual | arguments.settings)
    network = settings.decoder
    if not (isinstance(settings, TeleopSettings) and isinstance(network, ATCNetSettings)):
        raise TwinError("This analysis is of teleop's ATCNet. Leave out scenario, preset, decoder.")
    if network.load or network.checkpoint:
        raise TwinError(
            "This analysis trains its own networks, and resumes from its out folder. "
            "Leave out decoder.load and decoder.checkpoint."
        )
    if settings.subject.name != "good" or settings.subject.day:
        raise TwinError("Choose virtual subjects with analysis.people=A,B and analysis.days=N.")
    if arguments.words or settings.eeg.files:
        for key in _VIRTUAL_KEYS:
            if getattr(settings.analysis, key):
                raise TwinError(f"analysis.{key} is for virtual subjects. Leave it out.")
    run_folder.refuse_overwriting(settings)
    return settings, network, design_of(settings.analysis, network.epochs)


def _out(settings: TeleopSettings, name: str) -> Path:
    out = out_folder(settings, name)
    if os.path.exists(out / RESULTS):  # noqa: PTH110
        raise TwinError(f"{out} already holds {RESULTS}. Choose another out.")
    return out


@contextmanager
def _resumable(out: Path) -> Iterator[None]:
    """Checkpoints stay in the workspace until the results are written."""
    try:
        (out / WORKSPACE).mkdir(parents=True, exist_ok=True)
        _tell(f"If this is interrupted, repeat the command with out={out} to go on.")
        yield
    except OSError as error:
        raise TwinError(f"Cannot write to {out}: {error.strerror}. Choose another out.") from error
    shutil.rmtree(out / WORKSPACE, ignore_errors=True)


def _tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def _show(findings: Findings) -> None:
    means = report.means_table(findings)
    heading = f"{origin_of(findings['synthetic'])}: balanced accuracy on new days"
    print_table(f"{heading}, chance {findings['chance']:.0%}.", means.columns, means.rows)
