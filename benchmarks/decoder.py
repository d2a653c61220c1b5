"""The default decoder on the 21 motor channels of a 64-channel cap, at 160 Hz."""

import itertools

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from benchmarks.measuring import Ratio, best_seconds
from twin.decoding.factory import build_decoder, build_rule
from twin.decoding.online import Interpreter
from twin.eeg.montage import CAPS
from twin.eeg.recording import Event, Recording
from twin.settings.decoding import DecisionSettings, PooledSettings
from twin.timing import STEPS_PER_SECOND, Phase

SFREQ, TRIALS = 160, 30
CLASSES = ("left", "right")


def measure() -> list[Ratio]:
    generator, cap, settings = np.random.default_rng(0), CAPS["physionet64"], PooledSettings()
    data = generator.normal(size=(len(cap), 8 * SFREQ * TRIALS))
    events = [Event(CLASSES[k % 2], (8 * k + 4) * SFREQ, 4 * SFREQ) for k in range(TRIALS)]
    decoder = build_decoder(settings)
    decoder.fit([Recording(data, SFREQ, cap, tuple(events))], CLASSES)
    interpreter = Interpreter(decoder, build_rule(DecisionSettings(), decoder), cap, SFREQ)

    # The decoder's covariance has two rows a channel, so the baselines get as many.
    rows, length = 2 * len(decoder.channels), round(settings.window * SFREQ)
    windows = generator.normal(size=(TRIALS, rows, length))
    stock = make_pipeline(Covariances(), TangentSpace(), LogisticRegression())
    stock.fit(windows, np.arange(TRIALS) % 2)
    matrix = np.cov(windows[0])

    hops = np.split(data[: len(decoder.channels), :2000], 2000 // round(settings.hop * SFREQ), 1)
    steps = np.split(data[:, :2000], 2000 * STEPS_PER_SECOND // SFREQ, axis=1)
    next_hop, next_step = itertools.cycle(hops), itertools.cycle(steps)
    interpreter.step(data[:, :length], True, Phase.PAUSE)
    update, step, library, eigen = (
        1e6 * best_seconds(work, calls=200)
        for work in (
            lambda: decoder.update(next(next_hop)),
            lambda: interpreter.step(next(next_step), True, Phase.PAUSE),
            lambda: stock.predict_proba(windows[:1]),
            lambda: np.linalg.eigh(matrix),
        )
    )
    window = "`pooled`: filter and decode one window"
    return [
        Ratio(window, update, "pyRiemann's pipeline, unfiltered", library, "µs", at_most=0.5),
        Ratio(window, update, "its eigendecomposition alone", eigen, "µs", at_most=3),
        Ratio("`pooled`: a 25 ms step, on average", step, "one window", update, "µs", at_most=0.25),
    ]
