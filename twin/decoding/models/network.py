"""A user's PyTorch module as a decoder. twin trains it, and stores only its weights."""

import copy
import inspect
from collections.abc import Callable

import numpy as np

from twin.arrays import Floats
from twin.decoding.interface import Prediction, State
from twin.decoding.models.custom import SIZES, blaming
from twin.decoding.models.windowed import WindowedDecoder
from twin.decoding.training.networks import Plan, probabilities, train
from twin.decoding.training.pytorch import load_arrays, nn, seeded, to_arrays, torch
from twin.decoding.trials import class_blocks
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.settings.decoding import CustomSettings

_FOLDS, _PATIENCE = 5, 20


class NetworkDecoder(WindowedDecoder):
    """It is fed band-passed batch × channels × samples, scaled to calibration's unit variance."""

    settings: CustomSettings

    def __init__(self, settings: CustomSettings, source: Callable[..., object]) -> None:
        super().__init__(settings)
        self._source = source

    def _learn(self, parts: list[Recording]) -> None:
        windows, targets, trials = self._band_passed(parts, per_trial=8)
        # The median window's, so that an artifact does not set it.
        self.model["scale"] = float(np.median(windows.std(axis=(1, 2)))) or 1.0
        inputs = (windows / self.model["scale"]).astype(np.float32)
        # Whole trials decide when to stop, since a trial's windows overlap.
        firsts = np.unique(trials, return_index=True)[1]
        held = class_blocks(targets[firsts], _FOLDS)[trials] == _FOLDS - 1
        if len(set(targets[held])) < len(self.classes):
            held[:] = False
        settings, network = self.settings, self._new_network()
        plan = Plan(
            settings.epochs, learning_rate=settings.learning_rate, patience=_PATIENCE, balanced=True
        )
        validation = (inputs[held], targets[held]) if held.any() else None
        with blaming(settings.name, "being trained"):
            train(network, (inputs[~held], targets[~held]), validation, plan)
            self.model |= to_arrays(network)

    def _new_network(self) -> "torch.nn.Module":
        name, count = self.settings.name, len(self.classes)
        shape = len(self.channels), int(self.model["window"])
        with seeded(0), blaming(name, f"being built (it may ask for {', '.join(SIZES[:3])})"):
            if isinstance(self._source, nn.Module):
                network = copy.deepcopy(self._source)
            else:
                known = dict(zip(SIZES, [*(*shape, count) * 2, self.sfreq], strict=True))
                asked = inspect.signature(self._source).parameters
                given = known | {"settings": self.settings}
                network = self._source(**{key: given[key] for key in asked if key in given})
        if not isinstance(network, nn.Module):
            raise TwinError(f"decoder={name} asks for a network's sizes, but gives no nn.Module.")
        with (
            seeded(0),
            blaming(name, f"reading a batch × {shape[0]} channels × {shape[1]} samples"),
        ):
            # This also gives lazy layers their sizes.
            output = network.float().eval()(torch.randn(3, *shape)).detach()
        if output.shape[1:] != (count,) and not (count == 2 and output.shape[1:] in ((), (1,))):
            raise TwinError(
                f"decoder={name} turns a batch of 3 into the shape {tuple(output.shape)}. It must "
                f"give (3, {count}): a logit for each of {', '.join(self.classes)}."
            )
        rows = output.reshape(3, -1)
        return _Logits(network, bool(rows.min() >= 0 and (rows.sum(1) - 1).abs().max() < 1e-5))

    def restore(self, state: State) -> None:
        super().restore(state)
        self._network = self._new_network().eval()
        try:
            load_arrays(self._network, self.model)
        except ValueError as error:
            raise TwinError(
                f"The stored weights do not fit {self.settings.name} as it is now. Use the code "
                "that they were trained with, or leave out decoder.load to calibrate afresh."
            ) from error

    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        with blaming(self.settings.name, "predicting"):
            answer = probabilities(self._network, window / self.model["scale"])[0]
        # A network that takes the logarithm of a dead amplifier's power knows nothing.
        known = np.isfinite(answer).all()
        return Prediction(start, end, answer if known else np.full(len(answer), 1 / len(answer)))


class _Logits(nn.Module):
    """Undoes a final softmax, after which another would keep every answer unsure."""

    def __init__(self, inner: "torch.nn.Module", softmaxed: bool) -> None:
        super().__init__()
        self.inner, self._softmaxed = inner, softmaxed

    def forward(self, batch: "torch.Tensor") -> "torch.Tensor":
        output = self.inner(batch).reshape(len(batch), -1)
        return output.clamp_min(1e-12).log() if self._softmaxed else output
