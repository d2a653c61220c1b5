"""`twin evaluate --analysis control_modes [FILE...]`"""

from pathlib import Path
from typing import Any

from rich.console import Console

from scenarios.process_control.comparison import Attempt, compare
from scenarios.process_control.comparison_report import comparison_facts, comparison_page
from scenarios.process_control.settings import ProcessControlSettings
from twin.cli.arguments import Arguments
from twin.cli.findings import check_flags, present
from twin.errors import TwinError
from twin.runs.folder import refuse_overwriting
from twin.runs.summary import read_summary
from twin.saving import scratch_folder
from twin.settings.loading import load_settings

_TARGETS = 2
_FIXED = ("scenario", "backend", "task.targets", "gui", "video", "console", "expect", "faults")


def main(arguments: Arguments) -> int:
    check_flags(arguments)
    given: dict[str, Any] = dict(arguments.settings)
    if fixed := [key for key in given if key.startswith(_FIXED)]:
        raise TwinError(f"The comparison arranges its own simulated runs. Leave out {fixed[0]}.")
    if arguments.words:
        given["eeg.files"] = arguments.words
    if "eeg.files" in given:
        given = {"eeg.mode": "resample", **given}
    settings = load_settings({"scenario": "process_control", **given})
    assert isinstance(settings, ProcessControlSettings)
    recorded = (settings.eeg.name, settings.eeg.mode) == ("replay", "resample")
    if settings.eeg.name != "synthetic" and not recorded:
        raise TwinError(
            "The comparison needs a virtual subject, or recordings with eeg.mode=resample."
        )
    if settings.report:
        refuse_overwriting(settings)
    subjects = [settings.subject.name] if "subject" in given else settings.analysis.subjects
    people = {"recorded": {}} if recorded else {name: {"subject": name} for name in subjects}
    targets = settings.trials or _TARGETS
    results: dict[str, dict[str, list[Attempt]]] = {}
    with Console(stderr=True, markup=False).status("Comparing") as status:
        for name, person in people.items():
            status.update(f"Comparing: subject {len(results) + 1} of {len(people)}")
            with scratch_folder() as scratch:
                results[name] = compare(given | person, targets, Path(scratch))
                synthetic = read_summary(Path(scratch, "steps"))["eeg"]["synthetic"]
    facts = comparison_facts(results, synthetic)
    about = (
        f"{len(people)} subject(s) × {targets} target(s) · decoder {settings.decoder.name} · "
        f"decision {settings.decision.name} · seed {settings.seed}"
    )
    present(arguments, settings, facts, comparison_page(facts, about))
    return 0
