"""Small recordings whose classes are known, and decoders as users would write them."""

from dataclasses import replace

import numpy as np
from scipy import signal

from twin.analysis.evaluation import score_recordings
from twin.decoding.factory import build_decoder
from twin.decoding.interface import Decoder, Prediction
from twin.decoding.trials import trials_of
from twin.eeg.recording import Event, Recording
from twin.settings.decoding import DecisionSettings
from twin.settings.loading import load_settings

CHANNELS = ("C3", "C4", "Cz", "Pz", "Fp1", "Fp2")
TWO = ("left", "right")
PIPELINE = "tests.support.decoding:pipeline"
OWN = "tests.support.decoding:NearestPower"
NETWORK = "tests.support.decoding:network"
_WEAKENED = {"right": 0, "left": 1, "feet": 2}


def imagery(
    seed, classes=TWO, trials=16, *, cues=None, sfreq=128.0, seconds=4.0, strength=0.4, glance=0.0
):
    """Mu rhythms in white noise. A class leaves `strength` of one channel's; rest leaves all."""
    rng = np.random.default_rng(seed)
    cues = cues or [classes[index % len(classes)] for index in rng.permutation(trials)]
    pause, length = round(2.1 * sfreq), round(seconds * sfreq)
    shape = (len(CHANNELS), len(cues) * (pause + length))
    mu = signal.butter(2, (9, 13), "band", fs=sfreq, output="sos")
    rhythm = signal.sosfilt(mu, rng.normal(size=shape))
    rhythm *= 10 / rhythm.std()
    events = [Event(cue, pause + k * (pause + length), length) for k, cue in enumerate(cues)]
    for event in events:
        during = slice(event.onset, event.onset + length)
        if event.label in _WEAKENED:
            rhythm[_WEAKENED[event.label], during] *= strength
        rhythm[4:, event.onset + 20 : during.stop] += np.array([[1], [-1]]) * (
            glance if event.label == "left" else -glance
        )
    data = rhythm + 3 * rng.normal(size=shape)
    return Recording(data, sfreq, CHANNELS, tuple(events), name=f"run{seed}", synthetic=True)


def movements(seed, classes=(*TWO, "rest"), trials=24, sfreq=128.0):
    """Events start at an onset, before which the rhythm weakens and a negativity builds up."""
    whole = imagery(seed, classes, trials, sfreq=sfreq, seconds=4.5, strength=0.2)
    lead, data = round(1.5 * sfreq), whole.data.copy()
    ramp = np.interp(np.arange(3 * sfreq), [0, lead, 3 * sfreq], [0, -30, 0])
    for event in whole.events:
        if event.label in _WEAKENED:
            rows = [_WEAKENED[event.label], 3]
            data[rows, event.onset : event.onset + len(ramp)] += np.outer([0.5, 1], ramp)
    events = (Event(e.label, e.onset + lead, round(2 * sfreq)) for e in whole.events)
    return replace(whole, data=data, events=tuple(events))


def decoder_settings(name, **keys):
    return load_settings({"decoder": name} | {f"decoder.{k}": v for k, v in keys.items()}).decoder


def fitted(name, recording, classes=TWO, **keys):
    decoder = build_decoder(decoder_settings(name, **keys))
    decoder.fit([recording], classes)
    return decoder


def accuracy(decoder, recording, decision=None):
    outcomes = score_recordings(decoder, [recording], decision or DecisionSettings())
    return np.mean([outcome.intended == outcome.decoded for outcome in outcomes])


def log_power(windows):
    return np.log(windows.var(axis=-1) + 1e-9)


def pipeline():
    """It draws random numbers, and has no seed."""
    from sklearn.linear_model import SGDClassifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer, StandardScaler

    return make_pipeline(FunctionTransformer(log_power), StandardScaler(), SGDClassifier())


def network(n_channels, n_classes):
    from torch import nn

    class LogPower(nn.Module):
        def forward(self, windows):
            return (windows.var(dim=2) + 1e-6).log()

    return nn.Sequential(LogPower(), nn.BatchNorm1d(n_channels), nn.Linear(n_channels, n_classes))


class NearestPower(Decoder):
    """Only what the interface demands: it has no `state`."""

    def fit(self, recordings, classes):
        self.classes, self.channels = classes, recordings[0].channels[:4]
        self.sfreq = recordings[0].sfreq
        powers = {name: [] for name in classes}
        for each in recordings:
            for trial in trials_of(each, classes):
                samples = each.data[:4, trial.onset : trial.onset + trial.duration]
                powers[trial.label].append(log_power(samples))
        self.means = np.array([np.mean(powers[name], axis=0) for name in classes])

    def reset(self):
        self.waiting, self.position = np.empty((len(self.channels), 0)), 0

    def update(self, samples):
        self.waiting, size = np.hstack([self.waiting, samples]), round(self.sfreq / 2)
        predictions = []
        while self.waiting.shape[1] >= size:
            window, self.waiting = self.waiting[:, :size].copy(), self.waiting[:, size:]
            odds = 1 / (1e-3 + ((self.means - log_power(window)) ** 2).sum(axis=1))
            predictions.append(Prediction(self.position, self.position + size, odds / odds.sum()))
            self.position += size
        return predictions
