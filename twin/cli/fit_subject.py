"""twin fit-subject: a virtual subject fitted to a person, and a page to judge it by."""

import logging
import sys

from twin.cli.arguments import Arguments
from twin.errors import TwinError
from twin.saving import drafting, unused_path
from twin.settings.loading import load_settings

# Seeds that the search for the effect size never uses.
_CHECK_SEEDS = range(1000, 1004)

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

    from twin.eeg.files import load_recordings
    from twin.subjects.comparison import Comparison, doubts, fit_page
    from twin.subjects.fitted_file import subject_text
    from twin.subjects.fitting import measure_person, prepare
    from twin.subjects.matching import accuracy_of, match_accuracy, simulate

    recordings = load_recordings(settings.eeg)
    runs = prepare(recordings)
    print("Fitting; this simulates the recordings many times over.", file=sys.stderr)
    match = match_accuracy(measure_person(runs), runs)
    origin = "synthetic EEG" if any(run.synthetic for run in runs) else "real EEG"
    with drafting(path) as draft:
        draft.write_text(subject_text(match.subject, origin), encoding="utf-8")

    checks = [simulate(match.subject, runs, seed) for seed in _CHECK_SEEDS]
    scores = [accuracy_of(check) for check in checks]
    accuracy = sum(share for share, _ in scores) / len(scores)
    for doubt in doubts(match, accuracy):
        _log.warning(doubt)
    print(f"Left against right, recorded ({origin}): {match.accuracy:.0%} of {match.trials} trials")
    print(f"Left against right, virtual (synthetic EEG): {accuracy:.0%}")
    print(f"Use it with subject={path}")
    if page:
        names = ", ".join(recording.name for recording in recordings)
        virtual = (accuracy, sum(trials for _, trials in scores))
        with drafting(page) as draft:
            fit_page(match, Comparison(runs, checks[0]), virtual, names).write(draft)
        print(f"Side by side: {page}")
    return 0
