"""`twin evaluate --analysis anticipation [FILE...]`"""

import json
from collections.abc import Callable, Iterable
from itertools import combinations
from typing import Any

from rich.console import Console
from threadpoolctl import threadpool_limits

from scenarios.anticipation.analysis import comparison, tables
from twin import measures
from twin.cli.arguments import Arguments
from twin.cli.findings import check_flags, write_page
from twin.cli.text import plain_console, print_table, printable
from twin.decoding.factory import build_decoder
from twin.eeg.files import load_recordings
from twin.errors import TwinError
from twin.reports.plots import origin_of
from twin.runs import folder as run_folder
from twin.settings.decoding import DecoderSettings
from twin.settings.loading import load_with_files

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
    console = Console(stderr=True, markup=False)
    with threadpool_limits(1), console.status("Recording") as status:
        facts = _compare(models, splits, settings, status.update)
    if "--json" in arguments.flags:
        print(json.dumps(facts))
    else:
        _show(facts)
    if settings.report:
        write_page(settings, tables.page(facts))
    return 0


def _settings(arguments: Arguments) -> Any:
    check_flags(arguments)
    given = arguments.settings
    # A network's settings include those of every other model, so any of them can be given.
    defaults = {"scenario": "anticipation", "decoder": "mlp"}
    defaults["decision.threshold"] = _PUBLISHED_THRESHOLD
    for key, listed in (("subject", "analysis.subjects"), ("decoder", "analysis.models")):
        if key in given:
            defaults[listed] = given[key]
    settings = load_with_files(defaults | given, arguments.words)
    if settings.scenario != "anticipation":
        raise TwinError("This analysis takes the settings of anticipation. Leave out scenario=.")
    if settings.decoder.load:
        raise TwinError("This analysis fits its own decoders. Leave out decoder.load.")
    if settings.report:
        run_folder.refuse_overwriting(settings)
    return settings


def _compare(
    models: dict[str, DecoderSettings],
    splits: Iterable[comparison.Split],
    settings: Any,
    tell: Callable[[str], None],
) -> dict[str, Any]:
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


def _show(facts: dict[str, Any]) -> None:
    console = plain_console()
    console.print(printable(f"{origin_of(facts['synthetic'])}: {tables.describe(facts)}."))
    for title, table in tables.tables(facts):
        console.print()
        print_table(title, table.columns, table.rows)
