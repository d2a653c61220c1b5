"""Scores a decoder as the paper does: one answer a second, from 2 s into each cue."""

from collections.abc import Sequence

import numpy as np

from twin.analysis.playback import play
from twin.arrays import Floats
from twin.decoding.interface import Decoder
from twin.decoding.models.atcnet.decoder import ATCNetDecoder
from twin.decoding.models.atcnet.examples import Cut, cut_windows
from twin.decoding.trials import conform
from twin.eeg.recording import Recording


def confusion(decoder: Decoder, run: Recording, history: int) -> np.ndarray:
    """Intended × decoded counts. Answers need `history` samples, so all decoders give the same."""
    parts = conform([run], decoder.channels, decoder.sfreq)
    cuts = cut_windows(parts, decoder.classes, history)
    counts = np.zeros((len(decoder.classes),) * 2, int)
    if cuts:
        predict = decoder.predict_batch if isinstance(decoder, ATCNetDecoder) else None
        table = predict(parts, cuts) if predict else streamed(decoder, parts, cuts)
        np.add.at(counts, ([cut.target for cut in cuts], table.argmax(axis=1)), 1)
    return counts


def streamed(decoder: Decoder, parts: Sequence[Recording], cuts: Sequence[Cut]) -> Floats:
    """Windows × classes: the newest probabilities at each window's end, as in use."""
    rows, unknown = [], np.full(len(decoder.classes), 1 / len(decoder.classes))
    for index, part in enumerate(parts):
        played = play(decoder, None, part)
        ends = [cut.end / part.sfreq for cut in cuts if cut.part == index]
        table = [unknown, *played.probabilities]
        rows += [table[count] for count in np.searchsorted(played.times, ends, side="right")]
    return np.array(rows)


def balanced_accuracy(counts: np.ndarray) -> float | None:
    """The mean accuracy of the classes that were cued."""
    cued = counts.sum(axis=1)
    return float(np.mean(counts.diagonal()[cued > 0] / cued[cued > 0])) if cued.any() else None
