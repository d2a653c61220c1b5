"""`twin evaluate --analysis center_out`, on recordings or on a virtual subject."""

import json
from pathlib import Path
from typing import Any

from rich.console import Console
from threadpoolctl import threadpool_limits

from scenarios.center_out import plane
from scenarios.center_out.offline import analyse
from scenarios.center_out.session import record_reaches
from twin.cli.arguments import Arguments
from twin.cli.findings import check_flags, write_page
from twin.eeg.files import load_recordings
from twin.errors import TwinError
from twin.runs import folder as run_folder
from twin.settings.loading import load_with_files

_MOST_VIRTUAL_TRIALS = 2000


def main(arguments: Arguments) -> int:
    check_flags(arguments)
    given = {"scenario": "center_out", "preset": "paper", **arguments.settings}
    settings = load_with_files(given, arguments.words)
    if settings.scenario != "center_out":
        raise TwinError(f"This analysis is of center_out. Leave out scenario={settings.scenario}.")
    if settings.report:
        run_folder.refuse_overwriting(settings)
    console = Console(stderr=True, markup=False)
    with threadpool_limits(1), console.status("Reading") as status:
        if settings.eeg.files:
            recordings = load_recordings(settings.eeg)
        else:
            trials = settings.trials or settings.calibration.trials
            if trials > _MOST_VIRTUAL_TRIALS:
                raise TwinError(f"Set trials to at most {_MOST_VIRTUAL_TRIALS}, not {trials}.")
            status.update(f"Recording {trials} reaches")
            recordings = [record_reaches(settings, trials)]
        status.update("Classifying each window")
        labels = {event.label for each in recordings for event in each.events} - {"rest"}
        classes = [name for name in plane.CLASSES if name in labels]
        found = analyse(recordings, [*classes, *sorted(labels - set(classes))], settings.seed)
    facts = found.facts()
    print(json.dumps(facts) if "--json" in arguments.flags else _as_text(facts))
    if settings.report:
        from scenarios.center_out.offline_report import offline_page

        page = offline_page(found, [Path(each.name).name for each in recordings])
        write_page(settings, page)
    return 0


def _as_text(facts: dict[str, Any]) -> str:
    origin, first = (
        "Synthetic" if facts["synthetic"] else "Real",
        facts["above_chance_from_seconds"],
    )
    columns = [name for name in ("accuracy", "chance", "eyes_only") if facts[name]]
    rows = [
        f"{end:+9.2f} s" + "".join(f"{facts[name][index]:11.0%}" for name in columns)
        for index, end in enumerate(facts["seconds"])
    ]
    lines = [
        "Offline analysis: zero-phase filters and known onsets, which live control cannot have.",
        f"{origin} EEG, {facts['n_trials']} reaches, {len(facts['channels'])} channels.",
        "Window ends" + "".join(f"{name.replace('_', ' '):>11}" for name in columns),
        *rows[::4],
        f"Peak {facts['peak_accuracy']:.0%} at {facts['peak_seconds']:+.2f} s; "
        + ("not above chance." if first is None else f"above chance from {first:+.2f} s."),
    ]
    return "\n".join(lines)
