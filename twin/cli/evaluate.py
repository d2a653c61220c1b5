"""`twin evaluate`: the cross-validated accuracy of decoders on recordings."""

import json
import logging
from typing import TYPE_CHECKING

from twin.cli.arguments import Arguments
from twin.cli.text import print_table, working
from twin.errors import TwinError
from twin.runs import folder as run_folder
from twin.settings.decoding import DecoderSettings
from twin.settings.loading import load_settings, load_with_files
from twin.settings.model import Settings

if TYPE_CHECKING:
    from twin.analysis.assessment import Assessment
    from twin.eeg.recording import Recording

_MOST_PERMUTATIONS = 10_000
_log = logging.getLogger(__name__)


def main(arguments: Arguments) -> int:
    settings = load_with_files(arguments.settings, arguments.words)
    if not settings.eeg.files:
        raise TwinError("Give the recordings to evaluate: twin evaluate FILE...")
    permutations = _permutations(arguments.flags.get("--permutations"))
    decoders = _decoders(settings, arguments.flags.get("--compare", ""))
    if settings.report:
        run_folder.refuse_overwriting(settings)

    from twin.analysis.assessment import assess
    from twin.analysis.flashes import assess_flashes
    from twin.eeg.files import load_recordings, with_mapped_tasks

    paradigm, calibrated = settings.paradigm, settings.calibration.trials > 0
    if paradigm == "p300" and not calibrated:
        raise TwinError("A P300 decoder must be calibrated. Leave out calibration.trials=0.")
    recordings = load_recordings(settings.eeg, paradigm=paradigm)
    recordings = with_mapped_tasks(recordings, settings.task.mapping)
    with working("Evaluating") as tell:
        asked = (recordings, decoders, settings.decision, settings.seed, permutations)

        def progress(doing: str) -> None:
            tell(f"Evaluating {doing}")

        if paradigm == "p300":
            found = assess_flashes(*asked, progress)
        else:
            found = assess(*asked, progress, calibrated, paradigm)
    for warning in found.warnings():
        _log.warning("%s", warning)
    if "--json" in arguments.flags:
        print(json.dumps(found.findings()))
    else:
        _show(found)
    if settings.report:
        _write_report(settings, found, recordings)
    return 0


def _permutations(text: str | None) -> int:
    if text is None:
        return 0
    if not (text.isdecimal() and len(text) < 9 and 1 <= int(text) <= _MOST_PERMUTATIONS):
        raise TwinError(
            f"--permutations takes a number from 1 to {_MOST_PERMUTATIONS}, such as 99."
        )
    return int(text)


def _decoders(settings: Settings, others: str) -> list[DecoderSettings]:
    """The chosen decoder and the rest, which share what was set for it. Bad names fail here."""
    from twin.decoding.factory import build_decoder, check_suits
    from twin.eeg.stimuli import EVOKED

    chosen = settings.decoder
    if chosen.load:
        raise TwinError(
            "evaluate fits its own decoders, so that no test trial was trained on. Leave out "
            "decoder.load, or try that decoder with: twin run eeg=replay decoder.load=..."
        )
    names = dict.fromkeys([chosen.name, *filter(None, map(str.strip, others.split(",")))])
    if settings.paradigm not in EVOKED:
        return [build_decoder(chosen.model_copy(update={"name": name})).settings for name in names]
    # Here a user's own decoder has the paradigm's defaults, which the others' keys would hide.
    found = [chosen]
    found += [
        load_settings({"paradigm": settings.paradigm, "decoder": n}).decoder for n in [*names][1:]
    ]
    for each in found:
        check_suits(each.name, "", settings.paradigm)
    return [build_decoder(each).settings for each in found]


def _show(found: "Assessment") -> None:
    from twin.reports.evaluation_table import columns, headline, score_rows

    print_table(headline(found), columns(found), score_rows(found))


def _write_report(settings: Settings, found: "Assessment", recordings: list["Recording"]) -> None:
    from twin.cli.findings import write_page
    from twin.reports.evaluation_report import evaluation_page

    write_page(settings, evaluation_page(found, recordings))
