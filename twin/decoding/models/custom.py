"""Users' own decoders. With no pickle to keep them, they are stored as their calibration data."""

import inspect
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from twin import registry
from twin.arrays import Floats
from twin.decoding.geometry import softmax
from twin.decoding.interface import Decoder, Prediction, State
from twin.decoding.models.windowed import WindowedDecoder
from twin.eeg.recording import Event, Marker, Recording
from twin.errors import TwinError
from twin.settings.decoding import WindowSettings

_log = logging.getLogger(__name__)


@contextmanager
def _blaming(name: str, doing: str) -> Iterator[None]:
    try:
        yield
    except TwinError:
        raise
    except Exception as error:
        raise TwinError(
            f"decoder={name} failed while {doing}: {type(error).__name__}: {error}"
        ) from error


def custom_decoder(settings: Any) -> Decoder:
    """From package.module:Name: a Decoder or an estimator, its class, or a function making one."""
    made = registry.resolve(settings.name)
    if inspect.isclass(made) or (callable(made) and not hasattr(made, "fit")):
        with _blaming(settings.name, "being built"):
            asks = "settings" in inspect.signature(made).parameters
            made = made(settings=settings) if asks else made()
    if isinstance(made, Decoder):
        made.settings = settings
        return made if type(made).state is not Decoder.state else Refitted(made)
    if hasattr(made, "fit") and hasattr(made, "predict"):
        return EstimatorDecoder(settings, made)
    raise TwinError(
        f"decoder={settings.name} has the type {type(made).__name__}. Name a subclass of "
        "twin.Decoder, a scikit-learn classifier or pipeline, or a function "
        "that returns one."
    )


class EstimatorDecoder(WindowedDecoder):
    """A scikit-learn classifier, fed band-passed windows × channels × samples in µV."""

    def __init__(self, settings: WindowSettings, estimator: Any) -> None:
        super().__init__(settings)
        self._template = estimator

    def _learn(self, parts: list[Recording]) -> None:
        windows, targets, _ = self._band_passed(parts)
        self.model |= {"windows": windows, "targets": targets}

    def restore(self, state: State) -> None:
        from sklearn.base import clone

        super().restore(state)
        windows = self.model["windows"]
        with _blaming(self.settings.name, "fitting windows × channels × samples"):
            self._estimator = clone(self._template, safe=False)
            if hasattr(self._estimator, "get_params"):
                # Fitting again must give the same model.
                parameters = self._estimator.get_params()
                unseeded = [
                    k for k, v in parameters.items() if k.endswith("random_state") and v is None
                ]
                self._estimator.set_params(**dict.fromkeys(unseeded, 0))
            self._estimator.fit(windows.copy(), self.model["targets"].copy())
        answers = np.array([self._probabilities(window) for window in windows[:8]])
        if not np.allclose(self.model.setdefault("answers", answers), answers, atol=1e-6):
            _log.warning(
                "%s answers differently than when it was saved: its code has changed, or it "
                "draws random numbers without a seed.",
                self.settings.name,
            )

    def _probabilities(self, window: Floats) -> Floats:
        batch = window[None].copy()
        with _blaming(self.settings.name, "predicting"):
            if hasattr(self._estimator, "predict_proba"):
                answer = np.asarray(self._estimator.predict_proba(batch)[0], float)
            elif hasattr(self._estimator, "decision_function"):
                scores = np.ravel(self._estimator.decision_function(batch))
                answer = softmax(scores if len(scores) > 1 else np.array([0.0, scores[0]]))
            else:
                answer = np.eye(len(self.classes))[int(self._estimator.predict(batch)[0])]
            if answer.shape != (len(self.classes),) or not np.isfinite(answer).all():
                raise ValueError(f"it gave {answer}, not a probability for each class")
        return answer

    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        return Prediction(start, end, self._probabilities(window[0]))


class Refitted(Decoder):
    """A user's Decoder that has no `state` of its own: loading fits it again."""

    def __init__(self, inner: Decoder) -> None:
        self.inner = inner

    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        self._recordings = tuple(recordings)
        with _blaming(self.settings.name, "fitting"):
            self.inner.fit(recordings, classes)
            self.classes, self.channels = tuple(self.inner.classes), tuple(self.inner.channels)
            self.sfreq = self.inner.sfreq
            self.inner.reset()

    def reset(self) -> None:
        self.inner.reset()

    def update(self, samples: Floats) -> list[Prediction]:
        with _blaming(self.settings.name, "predicting"):
            return self.inner.update(samples)

    def mark(self, marker: Marker) -> None:
        self.inner.mark(marker)

    def elect(self, predictions: Sequence[Prediction]) -> str | None:
        return self.inner.elect(predictions)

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
