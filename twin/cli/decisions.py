"""`twin evaluate --analysis decisions [FILE...]`: what more certainty costs in time."""

from pathlib import Path
from typing import Any

from rich.console import Console

from twin import registry
from twin.cli.arguments import Arguments
from twin.cli.findings import check_flags, present
from twin.errors import TwinError
from twin.launch import run_to_the_end
from twin.reports.decisions_report import COLUMNS, decisions_page
from twin.runs.folder import refuse_overwriting
from twin.saving import scratch_folder
from twin.settings.loading import load_settings
from twin.settings.model import Settings

FORMAT_VERSION = 1
_CONFIDENCES = "0.8,0.9,0.97,0.99"
_TRIALS = 30
_FIXED = ("backend", "gui", "video", "console", "expect", "faults")


def main(arguments: Arguments) -> int:
    check_flags(arguments)
    given: dict[str, Any] = {"scenario": "pick_place", "trials": _TRIALS, **arguments.settings}
    if fixed := [key for key in given if key.startswith(_FIXED) or key == "decision"]:
        raise TwinError(f"This analysis arranges its own simulated runs. Leave out {fixed[0]}.")
    if arguments.words:
        given["eeg.files"] = arguments.words
    if "eeg.files" in given:
        given = {"eeg": "replay", "eeg.mode": "resample", **given}
    rules = _rules(given)
    settings = rules[0]
    _check(settings)
    if settings.report:
        refuse_overwriting(settings)
    summaries: list[dict[str, Any]] = []
    with Console(stderr=True, markup=False).status("Running") as status:
        for each in rules:
            status.update(f"Run {len(summaries) + 1} of {len(rules)}")
            summaries.append(_summary(each))
    facts = {
        "format_version": FORMAT_VERSION,
        "scenario": settings.scenario,
        "synthetic": summaries[0]["eeg"]["synthetic"],
        "rules": [
            {
                "decision": each.decision.name,
                "confidence": getattr(each.decision, "confidence", None),
            }
            | {name: summary["metrics"][name] for name in ("n_trials", *COLUMNS)}
            for each, summary in zip(rules, summaries, strict=True)
        ],
    }
    present(arguments, settings, facts, decisions_page(facts, summaries[0]))
    return 0


def _rules(given: dict[str, Any]) -> list[Settings]:
    """The vote's settings, then those of each confidence. A bad one fails before any run."""
    confidences = str(given.pop("decision.confidence", _CONFIDENCES)).split(",")
    tries = {key: given.pop(key) for key in ["decision.max_tries"] if key in given}
    shared = {key: value for key, value in given.items() if not key.startswith("decision.")}
    return [
        load_settings(given | {"decision": "vote"}),
        *(
            load_settings(shared | tries | {"decision": "evidence", "decision.confidence": each})
            for each in dict.fromkeys(confidences)
        ),
    ]


def _check(settings: Settings) -> None:
    able = [
        name
        for name, entry in registry.entries("scenario").items()
        if set(COLUMNS) <= set(entry["metrics"].split())
    ]
    own = registry.entry("scenario", settings.scenario)["metrics"].split()
    if not set(COLUMNS) <= set(own):
        raise TwinError(f"{settings.scenario} repeats no cue. Choose from: {', '.join(able)}.")
    resampled = (settings.eeg.name, settings.eeg.mode) == ("replay", "resample")
    if settings.backend != "sim" or not (settings.eeg.name == "synthetic" or resampled):
        raise TwinError(
            "This analysis needs the sim backend, and a virtual subject or recordings with "
            "eeg.mode=resample."
        )


def _summary(settings: Settings) -> dict[str, Any]:
    with scratch_folder() as scratch:
        own = settings.model_copy(update={"out": str(Path(scratch, "run")), "report": False})
        return run_to_the_end(own).summary
