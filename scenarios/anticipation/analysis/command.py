"""`twin evaluate --analysis anticipation [FILE...]`"""

from collections.abc import Callable, Iterable
from itertools import combinations

from scenarios.anticipation.analysis import comparison, tables
from scenarios.anticipation.settings import AnticipationSettings
from twin import measures
from twin.analysis import Findings
from twin.cli.arguments import Arguments
from twin.cli.findings import present, scenario_settings
from twin.cli.text import working
from twin.decoding.factory import build_decoder
from twin.eeg.files import load_recordings
from twin.errors import TwinError
from twin.settings.decoding import DecoderSettings

FORMAT_VERSION = 1
_PUBLISHED_THRESHOLD = "0.5"


def main(arguments: Arguments) -> int:
    settings = _settings(arguments)
    models = {
        name: build_decoder(settings.decoder.model_copy(update={"name": name})).settings
        for name in settings.analysis.models
    }
    if settings.eeg.files:
        recordings = load_recordings(settings.eeg)
        splits = comparison.recorded_splits(recordings)
    else:
        splits = comparison.virtual_splits(settings)
    with working("Recording") as tell:
        findings = _compare(models, splits, settings, tell)
    present(arguments, settings, findings, tables.page(findings))
    return 0


def _settings(arguments: Arguments) -> AnticipationSettings:
    given = arguments.settings
    # A network's settings include those of every other model, so any of them can be given.
    defaults = {"scenario": "anticipation", "decoder": "mlp"}
    defaults["decision.threshold"] = _PUBLISHED_THRESHOLD
    for key, listed in (("subject", "analysis.subjects"), ("decoder", "analysis.models")):
        if key in given:
            defaults[listed] = given[key]
    settings = scenario_settings(arguments, AnticipationSettings, defaults)
    if settings.decoder.load:
        raise TwinError("This analysis fits its own decoders. Leave out decoder.load.")
    return settings


def _compare(
    models: dict[str, DecoderSettings],
    splits: Iterable[comparison.Split],
    settings: AnticipationSettings,
    tell: Callable[[str], None],
) -> Findings:
    outcomes: dict[str, list[comparison.Outcome]] = {name: [] for name in models}
    names, synthetic = [], False
    for split in splits:
        names.append(split.name)
        synthetic |= any(recording.synthetic for recording in split.training)
        for name, model in models.items():
            tell(f"Evaluating {name} on {split.name}")
            outcomes[name].append(comparison.assess(model, split, settings))
    found = {name: comparison.summarise(each) for name, each in outcomes.items()}
    tests = []
    for pair in combinations(found, 2):
        u, p = measures.mann_whitney(*(found[name]["accuracies"] for name in pair))
        tests.append({"models": pair, "u": u, "p": p})
    return {
        "format_version": FORMAT_VERSION,
        "synthetic": synthetic,
        "splits": names,
        "n_movements": sum(len(each.detected) for each in next(iter(outcomes.values()))),
        "offsets": measures.OFFSETS.tolist(),
        "models": found,
        "mann_whitney": tests,
    }
