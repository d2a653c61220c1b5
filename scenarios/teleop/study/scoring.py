"""Scores a decoder as the paper does: one answer a second, from 2 s into each cue."""

from collections.abc import Sequence

import numpy as np

from scenarios.teleop.atcnet.decoder import ATCNetDecoder
from scenarios.teleop.atcnet.examples import Cut, cut_windows
from twin.arrays import Floats
from twin.decoding.interface import Decoder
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
    rows, part, at = [], None, 0
    for cut in cuts:
        if cut.part != part:
            decoder.reset()
            part, at = cut.part, 0
        if predictions := decoder.update(parts[cut.part].data[:, at : cut.end]):
            newest = predictions[-1].probabilities
        rows.append(newest)
        at = cut.end
    return np.array(rows)


def balanced_accuracy(counts: np.ndarray) -> float | None:
    """The mean accuracy of the classes that were cued."""
    cued = counts.sum(axis=1)
    return float(np.mean(counts.diagonal()[cued > 0] / cued[cued > 0])) if cued.any() else None
