"""Users' own decoders. With no pickle to keep them, most are stored as their calibration data."""

import inspect
import logging
import sys
from contextlib import AbstractContextManager
from typing import Protocol, runtime_checkable

import numpy as np

from twin import blame, registry
from twin.arrays import Floats, Indices
from twin.decoding.geometry import softmax
from twin.decoding.interface import Decoder, Prediction, State
from twin.decoding.models.own_class import CheckedDecoder, Refitted
from twin.decoding.models.windowed import WindowedDecoder
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.settings.decoding import CustomSettings, WindowSettings

# What a network's constructor may ask for. The second names are braindecode's.
SIZES = ("n_channels", "n_samples", "n_classes", "n_chans", "n_times", "n_outputs", "sfreq")
_log = logging.getLogger(__name__)


def blaming(name: str, doing: str) -> AbstractContextManager[None]:
    return blame.blaming(f"decoder={name}", doing)


@runtime_checkable
class Estimator(Protocol):
    def fit(self, windows: Floats, targets: Indices, /) -> object: ...

    def predict(self, windows: Floats, /) -> Indices: ...


def custom_decoder(settings: CustomSettings) -> Decoder:
    """From package.module:Name: a Decoder, estimator or network, its class, or a function."""
    made = source = registry.resolve(settings.name)
    builds = inspect.isclass(made) or (callable(made) and not hasattr(made, "fit"))
    if builds and not is_network(made):
        with blaming(settings.name, "being built"):
            asked = inspect.signature(made).parameters
            if any(name in SIZES and asked[name].default is asked[name].empty for name in asked):
                return _network_decoder(settings, source)
            made = made(settings=settings) if "settings" in asked else made()
    if isinstance(made, Decoder):
        made.settings = settings
        return Refitted(made) if type(made).state is Decoder.state else CheckedDecoder(made)
    if hasattr(made, "fit") and hasattr(made, "predict"):
        if settings.epoch:
            return _from("own_epochs:EpochEstimator", settings, made)
        return EstimatorDecoder(settings, made)
    if is_network(made):
        return _network_decoder(settings, source)
    raise TwinError(
        f"decoder={settings.name} has the type {type(made).__name__}. Name a subclass of "
        "twin.Decoder, a scikit-learn classifier or pipeline, a PyTorch module, or a function "
        "that returns one."
    )


def is_network(made: object) -> bool:
    """A PyTorch module, or such a class that twin must train. It never imports PyTorch."""
    torch, kind = sys.modules.get("torch"), made if inspect.isclass(made) else type(made)
    trains_itself = issubclass(kind, Decoder | Estimator)
    return torch is not None and issubclass(kind, torch.nn.Module) and not trains_itself


def _network_decoder(settings: CustomSettings, source: object) -> Decoder:
    if settings.epoch:
        raise TwinError(
            f"decoder={settings.name} is a PyTorch module, and the epochs of flashes go to "
            "scikit-learn classifiers. Wrap it in one, with `fit` and `predict_proba`."
        )
    return _from("network:NetworkDecoder", settings, source)


def _from(name: str, settings: CustomSettings, source: object) -> Decoder:
    decoder: Decoder = registry.resolve(f"twin.decoding.models.{name}")(settings, source)
    return decoder


def seeded_copy(template: Estimator) -> Estimator:
    """Fitting again must give the same model."""
    from sklearn.base import clone

    estimator = clone(template, safe=False)
    if hasattr(estimator, "get_params"):
        parameters = estimator.get_params()
        unseeded = [k for k, v in parameters.items() if k.endswith("random_state") and v is None]
        estimator.set_params(**dict.fromkeys(unseeded, 0))
    copy: Estimator = estimator
    return copy


class EstimatorDecoder(WindowedDecoder):
    """A scikit-learn classifier, fed band-passed windows × channels × samples in µV."""

    def __init__(self, settings: WindowSettings, estimator: Estimator) -> None:
        super().__init__(settings)
        self._template = estimator

    def _learn(self, parts: list[Recording]) -> None:
        windows, targets, _ = self._band_passed(parts)
        self.model |= {"windows": windows, "targets": targets}

    def restore(self, state: State) -> None:
        super().restore(state)
        windows = self.model["windows"]
        with blaming(self.settings.name, "fitting windows × channels × samples"):
            self._estimator = seeded_copy(self._template)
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
        with blaming(self.settings.name, "predicting"):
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
