"""ATCNet in the paper's sizes: 16 channels, 7 s at 250 Hz, four classes."""

import itertools

import numpy as np

from benchmarks.measuring import Ratio, best_seconds
from scenarios.teleop.commands import CLASSES
from twin.decoding.models.atcnet.decoder import ATCNetDecoder
from twin.decoding.models.atcnet.network import DEPTH, MAPS, TEMPORAL_FILTERS
from twin.decoding.models.settings import ATCNetSettings
from twin.decoding.training.pytorch import nn, torch
from twin.eeg.montage import CAPS
from twin.eeg.recording import Event, Recording

SFREQ, WINDOW, TRIALS = 250, 1750, 8
BUDGET_MS = 20.0


def measure() -> list[Ratio]:
    cap = CAPS["unicorn16"]
    data = np.random.default_rng(0).normal(size=(len(cap), WINDOW * TRIALS))
    events = tuple(Event(CLASSES[k % 4], k * WINDOW, WINDOW) for k in range(TRIALS))
    decoder = ATCNetDecoder(ATCNetSettings(window=7, hop=1, channels=("all",), epochs=1))
    decoder.fit([Recording(data, SFREQ, cap, events)], CLASSES)
    decoder.update(data[:, :WINDOW])
    seconds = itertools.cycle(np.split(data, data.shape[1] // SFREQ, axis=1))
    decode = 1e3 * best_seconds(lambda: decoder.update(next(seconds)), calls=20)

    block, window = decoder.network.convolution, torch.randn(1, len(cap), WINDOW)
    layers = nn.Sequential(
        nn.Conv2d(1, TEMPORAL_FILTERS, (1, block.temporal.shape[1]), bias=False),
        nn.Conv2d(MAPS // DEPTH, MAPS, (len(cap), 1), groups=TEMPORAL_FILTERS, bias=False),
    )
    padded = nn.functional.pad(window[:, None], (132, 133))
    with torch.no_grad():
        ours = 1e3 * best_seconds(lambda: block.filtered(window), calls=20)
        stock = 1e3 * best_seconds(lambda: layers(padded), calls=5)
    return [
        Ratio(
            "`atcnet`: filter and decode one window",
            decode,
            "its budget",
            BUDGET_MS,
            "ms",
            at_most=1,
        ),
        Ratio(
            "`atcnet`: its first two convolutions", ours, "PyTorch's Conv2d layers", stock, "ms", 1
        ),
    ]
