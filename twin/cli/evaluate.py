"""`twin evaluate`: the cross-validated accuracy of decoders on recordings."""

import json
import logging
from typing import TYPE_CHECKING

from twin.cli.arguments import Arguments
from twin.cli.text import print_table, working
from twin.errors import TwinError
from twin.runs import folder as run_folder
from twin.settings.decoding import DecoderSettings
from twin.settings.loading import load_with_files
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
    decoders = _decoders(settings.decoder, arguments.flags.get("--compare", ""))
    if settings.report:
        run_folder.refuse_overwriting(settings)

    from twin.analysis.assessment import assess
    from twin.eeg.files import load_recordings, with_mapped_tasks

    recordings = with_mapped_tasks(load_recordings(settings.eeg), settings.task.mapping)
    with working("Evaluating") as tell:
        found = assess(
            recordings,
            decoders,
            settings.decision,
            settings.seed,
            permutations,
            lambda doing: tell(f"Evaluating {doing}"),
            calibrated=settings.calibration.trials > 0,
        )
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


def _decoders(chosen: DecoderSettings, others: str) -> list[DecoderSettings]:
    """The chosen decoder and the rest, which share what was set for it. Bad names fail here."""
    from twin.decoding.factory import build_decoder

    if chosen.load:
        raise TwinError(
            "evaluate fits its own decoders, so that no test trial was trained on. Leave out "
            "decoder.load, or try that decoder with: twin run eeg=replay decoder.load=..."
        )
    names = dict.fromkeys([chosen.name, *filter(None, map(str.strip, others.split(",")))])
    return [build_decoder(chosen.model_copy(update={"name": name})).settings for name in names]


def _show(found: "Assessment") -> None:
    from twin.reports.evaluation_table import COLUMNS, headline, score_rows

    print_table(headline(found), COLUMNS, score_rows(found))


def _write_report(settings: Settings, found: "Assessment", recordings: list["Recording"]) -> None:
    from twin.cli.findings import write_page
    from twin.reports.evaluation_report import evaluation_page

    write_page(settings, evaluation_page(found, recordings))
