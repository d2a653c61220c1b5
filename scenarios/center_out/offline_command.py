"""`twin evaluate --analysis center_out`, on recordings or on a virtual subject."""

from pathlib import Path

from scenarios.center_out import plane
from scenarios.center_out.offline import analyse
from scenarios.center_out.offline_report import offline_page
from scenarios.center_out.session import record_reaches
from scenarios.center_out.settings import CenterOutSettings
from twin.cli.arguments import Arguments
from twin.cli.findings import present, scenario_settings
from twin.cli.text import working
from twin.eeg.files import load_recordings
from twin.errors import TwinError

_MOST_VIRTUAL_TRIALS = 2000


def main(arguments: Arguments) -> int:
    usual = {"scenario": "center_out", "preset": "paper"}
    settings = scenario_settings(arguments, CenterOutSettings, usual)
    with working("Reading") as tell:
        if settings.eeg.files:
            recordings = load_recordings(settings.eeg)
        else:
            trials = settings.trials or settings.calibration.trials
            if trials > _MOST_VIRTUAL_TRIALS:
                raise TwinError(f"Set trials to at most {_MOST_VIRTUAL_TRIALS}, not {trials}.")
            tell(f"Recording {trials} reaches")
            recordings = [record_reaches(settings, trials)]
        tell("Classifying each window")
        labels = {event.label for each in recordings for event in each.events} - {"rest"}
        classes = [name for name in plane.CLASSES if name in labels]
        found = analyse(recordings, [*classes, *sorted(labels - set(classes))], settings.seed)
    page = offline_page(found, [Path(each.name).name for each in recordings])
    present(arguments, settings, found.findings(), page)
    return 0
