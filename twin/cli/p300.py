"""`twin evaluate --analysis p300 [FILE or RUN...]`"""

from pathlib import Path

from twin.analysis.evoked.p300 import analyse
from twin.analysis.evoked.settings import USUAL_RUNS, split_settings
from twin.cli.arguments import Arguments
from twin.cli.findings import check_flags, present
from twin.cli.p300_sessions import read_sessions, virtual_session
from twin.cli.text import working
from twin.errors import TwinError
from twin.reports.p300_report import p300_page
from twin.runs.folder import refuse_overwriting
from twin.settings.loading import load_with_files

# As in the paper.
_SESSIONS, _STIMULI = 3, 20
_MOST_STIMULI = 1000


def main(arguments: Arguments) -> int:
    check_flags(arguments)
    analysis, rest = split_settings(arguments.settings)
    settings = load_with_files(rest, arguments.words)
    if settings.report:
        refuse_overwriting(settings)
    with working("Measuring the P300"):
        if settings.eeg.files:
            recordings = list(read_sessions(settings.eeg.files, settings.eeg))
        else:
            runs, stimuli = analysis.runs or USUAL_RUNS, settings.trials or _STIMULI
            if runs * stimuli > _MOST_STIMULI:
                raise TwinError(
                    f"A virtual session holds at most {_MOST_STIMULI} stimuli. Lower trials or "
                    "analysis.runs."
                )
            analysis = analysis.model_copy(update={"each_file": "session"})
            recordings = [virtual_session(settings, n, runs, stimuli) for n in range(_SESSIONS)]
        found = analyse(recordings, analysis)
    page = p300_page(found, [Path(recording.name).name for recording in recordings])
    present(arguments, settings, found.findings(), page)
    return 0
