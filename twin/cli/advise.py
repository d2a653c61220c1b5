"""`twin advise`: from a person's recordings to the settings to use with them."""

import json
import logging
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING

import yaml
from rich.console import Console

from twin import registry
from twin.arrays import one_thread
from twin.cli.arguments import Arguments
from twin.cli.findings import out_folder
from twin.cli.text import plain_console, print_table, printable, working
from twin.eeg.stimuli import EVOKED
from twin.errors import TwinError
from twin.runs.folder import REPORT, refuse_overwriting
from twin.saving import replace_text, scratch_folder
from twin.settings.decoding import WindowSettings
from twin.settings.loading import FORMAT_VERSION, load_settings, load_with_files, user_settings
from twin.settings.model import Settings
from twin.shell import command_line

if TYPE_CHECKING:
    from twin.analysis.advice.options import Pace
    from twin.analysis.advice.verdict import Advice

SCENARIO_FILE = "scenario.yaml"
# These speak of the recordings or of this command, and not of the session to come.
_NOT_PASSED_ON = ("eeg", "out", "report")
# These decide how long the robot takes.
_PACING = ("scenario", "paradigm", "preset", "robot", "safety", "controller", "task")
_PACING_TRIALS = 3
_SHOWN_OPTIONS = 6
_log = logging.getLogger(__name__)


def main(arguments: Arguments) -> int:
    evoked = str(arguments.settings.get("paradigm")).strip().lower() in EVOKED
    overrides = {"scenario": "select" if evoked else "pick_place", **arguments.settings}
    settings = load_with_files(overrides, arguments.words)
    folder = out_folder(settings, "advise")
    _check(settings, folder)
    given = user_settings(overrides)
    if pool := getattr(settings.decoder, "pool", None):
        given["decoder.pool"] = pool  # As an absolute path.
    advice = (_advise_evoked if settings.paradigm in EVOKED else _advise)(settings, given)

    from twin.reports.advice_report import advice_page

    path = folder / SCENARIO_FILE
    folder.mkdir(parents=True, exist_ok=True)
    replace_text(path, _scenario_text(advice.best.settings))
    command = command_line(["twin", "run", f"scenario={path}"])
    for warning in advice.warnings():
        _log.warning("%s", warning)
    if "--json" in arguments.flags:
        print(json.dumps(advice.facts()))
    else:
        _show(advice, command)
    if settings.report:
        advice_page(advice, command).write(folder / REPORT)
        print(f"Report: {folder / REPORT}", file=sys.stderr)
    return 0


def _check(settings: Settings, folder: Path) -> None:
    if not settings.eeg.files:
        raise TwinError("Give one person's recordings: twin advise FILE...")
    evoked = settings.paradigm in EVOKED
    if settings.decoder.load or not (settings.calibration.trials or settings.paradigm == "ssvep"):
        raise TwinError(
            "advise fits its own decoders on the recordings. Leave out decoder.load and "
            "calibration.trials=0."
        )
    if not evoked and not isinstance(settings.decoder, WindowSettings):
        raise TwinError(
            f"advise knows decoders of cued imagery or movement, and {settings.decoder.name} is "
            "none. Try scenario=pick_place with its own decoder, or see `twin list analyses`."
        )
    if settings.decision.name != "vote" and "rule" in registry.entry("scenario", settings.scenario):
        raise TwinError(
            f"{settings.scenario} repeats no cue, so only a vote is forecast. Leave out decision."
        )
    refuse_overwriting(settings)
    if (folder / SCENARIO_FILE).exists():
        raise TwinError(f"{folder} already holds {SCENARIO_FILE}. Choose another out.")


def _advise(settings: Settings, given: Mapping[str, object]) -> "Advice":

    from twin.analysis.advice.candidates import possible_mappings, repertoires
    from twin.analysis.advice.search import Search
    from twin.analysis.advice.verdict import Advice
    from twin.analysis.assessment import assess
    from twin.eeg.files import load_recordings

    entry = registry.entry("scenario", settings.scenario)
    commands = registry.load("scenario", settings.scenario, "task").classes(settings)
    timed = "seconds_per_task" in entry["metrics"].split()
    recordings = load_recordings(settings.eeg)
    chosen = settings.task.mapping
    found = repertoires(recordings, [chosen] if chosen else possible_mappings(recordings, commands))
    passed_on = {k: v for k, v in given.items() if k.partition(".")[0] not in _NOT_PASSED_ON}
    with one_thread(), Console(stderr=True, markup=False).status("Advising") as status:
        pace = _pace(settings, given, timed)
        search = Search(
            passed_on,
            settings,
            pace,
            asks_again="rule" not in entry,
            progress=lambda doing: status.update(printable(f"Trying {doing}")),
        )
        options = search.options(found)
        best = options[0].readout
        assessment = assess(best.repertoire.recordings, [best.decoder], search.vote, settings.seed)
    return Advice(settings.scenario, commands, not timed, options, assessment)


def _advise_evoked(settings: Settings, given: Mapping[str, object]) -> "Advice":
    from twin.analysis.advice.evoked import advise_evoked
    from twin.eeg.files import load_recordings

    recordings = load_recordings(settings.eeg, paradigm=settings.paradigm)
    passed_on = {k: v for k, v in given.items() if k.partition(".")[0] not in _NOT_PASSED_ON}
    timed = "seconds_per_task" in registry.entry("scenario", settings.scenario)["metrics"].split()
    with working("Advising") as tell:
        pace = _pace(settings, given, timed)
        return advise_evoked(recordings, settings, passed_on, pace, lambda d: tell(f"Trying {d}"))


def _pace(settings: Settings, given: Mapping[str, object], timed: bool) -> "Pace":
    """The paradigm's times. If the scenario is `timed`, a few simulated trials give the robot's."""
    from twin.analysis.advice.options import Pace
    from twin.launch import run_to_the_end
    from twin.paradigms.cued import BREATHER_SECONDS

    task = settings.task.model_dump()
    pause = float(fmean(task["pause"]) if isinstance(task["pause"], tuple) else task["pause"])
    pause += task.get("cross", 0)
    pace = Pace(pause, task["cue"], pause + BREATHER_SECONDS)
    if not timed:
        return pace
    own = {k: v for k, v in given.items() if k.partition(".")[0] in _PACING and k != "task.mapping"}
    with scratch_folder() as scratch:
        own |= {"decoder": "oracle", "trials": _PACING_TRIALS, "report": False, "out": scratch}
        moves = [t for t in run_to_the_end(load_settings(own)).trials if t["intended"] != "rest"]
    return replace(
        pace,
        robot=fmean(trial["seconds"] - trial["decision_seconds"] for trial in moves),
        reliability=fmean(trial["success"] for trial in moves),
    )


def _scenario_text(advised: Mapping[str, object]) -> str:
    values = dict(advised)
    head = {"format_version": FORMAT_VERSION, "extends": values.pop("scenario")}
    text = yaml.safe_dump(head | values, sort_keys=False, allow_unicode=True)
    return f"# From `twin advise`. Use it as scenario=THIS_FILE, with this person's EEG.\n{text}"


def _show(advice: "Advice", command: str) -> None:
    from twin.reports.advice_report import COLUMNS, headlines, option_rows
    from twin.reports.plots import origin_of

    console = plain_console()
    console.print(printable(f"{origin_of(advice.assessment.synthetic)}. {advice.reason}"))
    for each in headlines(advice)[1:]:
        console.print(printable(f"  {each.label}: {each.value} ({each.note})"))
    print(printable(f"Settings: {command_line(advice.best.words)}"))
    print(printable(f"Use them with: {command}"))
    print_table("", COLUMNS, option_rows(advice)[:_SHOWN_OPTIONS])
