"""`twin inspect`: what a recording holds."""

import json
import logging
from collections import Counter
from typing import Any

import numpy as np

from twin.cli.arguments import Arguments
from twin.cli.text import plain_console, printable
from twin.eeg.files import make_alike
from twin.eeg.finding import find_files
from twin.eeg.readers import read_recording
from twin.eeg.recording import Recording
from twin.settings.loading import load_with_files

_log = logging.getLogger(__name__)


def main(arguments: Arguments) -> int:
    settings = load_with_files(arguments.settings, arguments.words).eeg
    entry = Arguments(words=arguments.words or list(settings.files)).only_word("recording")
    paths = find_files(entry)
    recordings = [read_recording(path, settings, own_labels=len(paths) == 1) for path in paths]
    for each in recordings:
        if each.bads:
            _log.warning("%s marks %s as bad.", each.name, ", ".join(each.bads))
    if len(recordings) > 1:
        _log.warning("%s is %d recordings, which are taken together.", entry, len(recordings))
        recordings = make_alike(recordings)
    facts = _facts(recordings)
    if "--json" in arguments.flags:
        print(json.dumps(facts))
    else:
        _show(facts, recordings)
    return 0


def _facts(recordings: list[Recording]) -> dict[str, Any]:
    lengths = [recording.data.shape[1] for recording in recordings]
    variances = [[row.var() for row in recording.data] for recording in recordings]
    counts = Counter(event.label for recording in recordings for event in recording.events)
    return {
        "sfreq": recordings[0].sfreq,
        "channels": list(recordings[0].channels),
        "n_samples": sum(lengths),
        "events": dict(sorted(counts.items())),
        "std_uv": np.sqrt(np.array(lengths) @ np.array(variances) / sum(lengths)).tolist(),
    }


def _show(facts: dict[str, Any], recordings: list[Recording]) -> None:
    from rich.columns import Columns

    console = plain_console()
    synthetic = any(recording.synthetic for recording in recordings)
    console.print(printable(", ".join(recording.name for recording in recordings)), style="bold")
    console.print(
        f"{len(facts['channels'])} {'synthetic ' if synthetic else ''}EEG channels, "
        f"{facts['sfreq']:g} Hz, {facts['n_samples']:,} samples "
        f"({facts['n_samples'] / facts['sfreq']:,.1f} s)"
    )
    console.print("\nEvents" if facts["events"] else "\nNo events", style="bold")
    for label, count in facts["events"].items():
        console.print(f"{count:>6}  {printable(label)}", no_wrap=True, overflow="ellipsis")
    if facts["channels"]:
        console.print("\nStandard deviation, unfiltered (µV)", style="bold")
        width = max(map(len, facts["channels"]))
        cells = [
            console.render_str(f"{printable(name):<{width}} {spread:>8.1f}")
            for name, spread in zip(facts["channels"], facts["std_uv"], strict=True)
        ]
        console.print(Columns(cells, padding=(0, 4), column_first=True))
