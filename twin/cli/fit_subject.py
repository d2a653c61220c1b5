"""twin fit-subject: a virtual subject fitted to a person, and a page to judge it by."""

import logging
import sys

from twin.arrays import one_thread
from twin.cli.arguments import Arguments
from twin.cli.text import printable
from twin.errors import TwinError
from twin.saving import drafting, unused_path
from twin.settings.loading import load_settings

_log = logging.getLogger(__name__)


def main(arguments: Arguments) -> int:
    files = {"eeg.files": arguments.words} if arguments.words else {}
    if files and "eeg.files" in arguments.settings:
        raise TwinError("Give the recordings either as words or in eeg.files, not both.")
    settings = load_settings(arguments.settings | files)
    if not settings.eeg.files:
        raise TwinError("Give one person's recordings: twin fit-subject FILE... out=FILE.yaml")
    if settings.subject.model_fields_set:
        raise TwinError(
            "fit-subject measures the traits. Set subject.KEY when you use the subject."
        )
    path = unused_path(settings.out, ".yaml", ".yml")
    page = unused_path(str(path.with_suffix(".html")), ".html") if settings.report else None
    if settings.decoder.load:
        raise TwinError("fit-subject fits its own decoders. Leave out decoder.load.")

    from twin.analysis.subject_fit import check_match, fit_subject, forecast_last, simulate
    from twin.eeg.files import load_recordings
    from twin.reports.fit_report import Comparison, accuracies, doubts, fit_page, forecast_text
    from twin.subjects.fitted_file import subject_text

    recordings = load_recordings(settings.eeg)
    origin = "synthetic EEG" if any(each.synthetic for each in recordings) else "real EEG"
    print("Fitting; this simulates the recordings many times over.", file=sys.stderr)
    with one_thread():
        match = fit_subject(recordings, settings.decoder, settings.seed)
        with drafting(path) as draft:
            draft.write_text(subject_text(match.subject, origin), encoding="utf-8")
        virtual = check_match(match, settings.decoder)
        forecast = forecast_last(recordings, settings.decoder)
    for doubt in doubts(match.person, virtual):
        _log.warning("%s", doubt)
    accuracy, trials = accuracies([match.person])[0], match.person.n_trials
    print(f"Left against right, recorded ({origin}): {accuracy:.0%} of {trials} trials")
    print(f"Left against right, virtual (synthetic EEG): {accuracies(virtual)[0]:.0%}")
    print(printable(forecast_text(forecast)))
    print(f"Use it with subject={path}")
    if page:
        names = ", ".join(recording.name for recording in recordings)
        comparison = Comparison(match.runs, simulate(match.subject, match.runs, settings.seed))
        with drafting(page) as draft:
            fit_page(match, comparison, virtual, forecast, names).write(draft)
        print(f"Side by side: {page}")
    return 0
