"""Calls a user's subclass of Decoder, and names its mistakes where they are made."""

import json
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from numbers import Real

import numpy as np

from twin.arrays import Floats
from twin.blame import blaming
from twin.decoding.interface import Decoder, Prediction, State
from twin.eeg.recording import Event, Marker, Recording
from twin.errors import TwinError

_LEARNT = ("classes", "channels", "sfreq")
_TRAITS = ("finds_onsets", "checks_channels", "weighs_against_rest", "fits_any_items")


class CheckedDecoder(Decoder):
    def __init__(self, inner: Decoder) -> None:
        self.inner, self.settings = inner, inner.settings
        for name in _TRAITS:
            setattr(self, name, getattr(inner, name))

    def _while(self, doing: str) -> AbstractContextManager[None]:
        return blaming(f"decoder={self.settings.name}", doing)

    def _wrong(self, rule: str, value: object) -> TwinError:
        return TwinError(f"decoder={self.settings.name}: {rule}, not {repr(value)[:200]}.")

    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        with self._while("fitting"):
            self.inner.fit(recordings, classes)
            self._take_over(classes)

    def start(
        self,
        classes: Sequence[str],
        channels: Sequence[str],
        sfreq: float,
        upcoming: Sequence[Recording] = (),
    ) -> None:
        with self._while("starting"):
            self.inner.start(classes, channels, sfreq, upcoming)
            self._take_over(classes)

    def _take_over(self, offered: Sequence[str]) -> None:
        classes, channels, sfreq = (getattr(self.inner, name, None) for name in _LEARNT)
        if not _are_names(classes) or not set(self.inner.classes) <= set(offered):
            raise self._wrong(f"fit must set `classes` to {tuple(offered)}", classes)
        if not _are_names(channels):
            raise self._wrong("fit must set `channels` to the names of those it takes", channels)
        if not (isinstance(sfreq, Real) and 0 < float(sfreq) < np.inf):
            raise self._wrong("fit must set `sfreq` to the rate in Hz", sfreq)
        self.classes, self.channels = tuple(self.inner.classes), tuple(self.inner.channels)
        self.sfreq, self.profile = float(sfreq), self.inner.profile
        self._pass_on_warnings()
        self.inner.reset()

    def _pass_on_warnings(self) -> None:
        if (warnings := self.inner.warnings) and not _are_names(warnings):
            raise self._wrong("`warnings` must be a tuple of sentences", warnings)
        for message in warnings or ():
            self.warn(message)

    def reset(self) -> None:
        with self._while("being reset"):
            if self.fits_any_items:
                self.inner.classes = self.classes
            self.inner.reset()

    def update(self, samples: Floats) -> list[Prediction]:
        with self._while("predicting"):
            given = self.inner.update(samples)
            self._pass_on_warnings()
            if not (isinstance(given, Sequence) and all(isinstance(p, Prediction) for p in given)):
                raise self._wrong("update must return a list of twin.Prediction", given)
            return [self._checked(prediction) for prediction in given]

    def _checked(self, prediction: Prediction) -> Prediction:
        edges = prediction.start, prediction.end
        if not all(isinstance(edge, Real) for edge in edges):
            raise self._wrong("a Prediction's start and end must count samples", edges)
        values = np.asarray(prediction.probabilities)
        numbers = values.dtype.kind in "buif" and values.shape == (len(self.classes),)
        if not (numbers and np.isfinite(values).all()):
            rule = f"a Prediction must have a probability for each of {', '.join(self.classes)}"
            raise self._wrong(rule, prediction.probabilities)
        if values is prediction.probabilities:
            return prediction
        return replace(prediction, probabilities=values.astype(float))

    def mark(self, marker: Marker) -> None:
        with self._while("taking a marker"):
            self.inner.mark(marker)

    def elect(self, predictions: Sequence[Prediction]) -> str | None:
        with self._while("electing"):
            if (choice := self.inner.elect(predictions)) not in (None, *self.classes):
                raise self._wrong("elect must return one of its classes or None", choice)
        return choice

    def scores(self, prediction: Prediction) -> Floats:
        with self._while("scoring"):
            return np.asarray(self.inner.scores(prediction), float).reshape(len(self.classes))

    def state(self) -> State:
        with self._while("giving its state, a dict of arrays of numbers and JSON values"):
            state = {**self.inner.state()}
            # An array of objects could only be pickled, and is no JSON either.
            arrays = [k for k, v in state.items() if isinstance(v, np.ndarray) and v.dtype != "O"]
            json.dumps({key: value for key, value in state.items() if key not in arrays})
        return state

    def restore(self, state: State) -> None:
        with self._while("being restored"):
            for name in _LEARNT:
                setattr(self.inner, name, getattr(self, name))
            self.inner.restore(state)
            self._take_over(self.classes)


def _are_names(values: object) -> bool:
    if not isinstance(values, list | tuple | np.ndarray):
        return False
    return len(values) > 0 and all(isinstance(value, str) for value in values)


class Refitted(CheckedDecoder):
    """For one that has no `state` of its own: loading fits it again."""

    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        self._recordings = tuple(recordings)
        super().fit(recordings, classes)

    def start(
        self,
        classes: Sequence[str],
        channels: Sequence[str],
        sfreq: float,
        upcoming: Sequence[Recording] = (),
    ) -> None:
        Decoder.start(self, classes, channels, sfreq)  # Nothing could be stored of it.

    def state(self) -> State:
        stored = [
            {
                "sfreq": float(each.sfreq),
                "channels": each.channels,
                "events": [[e.label, int(e.onset), int(e.duration)] for e in each.events],
                "gaps": [int(gap) for gap in each.gaps],
                "name": each.name,
                "synthetic": each.synthetic,
                "flashes": [[int(flash.sample), flash.item] for flash in each.flashes],
            }
            for each in self._recordings
        ]
        samples = {f"samples_{index}": each.data for index, each in enumerate(self._recordings)}
        return {"recordings": stored, **samples}

    def restore(self, state: State) -> None:
        recordings = [
            Recording(
                state[f"samples_{index}"],
                stored["sfreq"],
                tuple(stored["channels"]),
                tuple(Event(*event) for event in stored["events"]),
                tuple(stored["gaps"]),
                stored["name"],
                stored["synthetic"],
                tuple(Marker("flash", *flash) for flash in stored.get("flashes", ())),
            )
            for index, stored in enumerate(state["recordings"])
        ]
        self.fit(recordings, self.classes)
