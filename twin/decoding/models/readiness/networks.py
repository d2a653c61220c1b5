"""The four published networks. Each takes a window as a picture of channels × samples."""

import numpy as np

from twin.arrays import Floats, Indices
from twin.decoding.interface import State
from twin.decoding.models.readiness.published import PublishedDecoder
from twin.decoding.models.settings import NetworkSettings
from twin.decoding.training.networks import Plan, probabilities, train
from twin.decoding.training.pytorch import load_arrays, nn, seeded, to_arrays, torch
from twin.errors import TwinError

_VALIDATION_SHARE = 5
_PATIENCE = 10
_FEWEST_CHANNELS = 5


class _LastOutput(nn.Module):
    """An LSTM that reads one feature map along time."""

    def __init__(self, rows: int, units: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(rows, units, batch_first=True)

    def forward(self, maps: "torch.Tensor") -> "torch.Tensor":
        return self.lstm(maps[:, 0].swapaxes(1, 2))[0][:, -1].relu()


def _stage(
    maps_in: int, maps_out: int, pool: int | tuple[int, int], stride: int
) -> list["torch.nn.Module"]:
    return [nn.Conv2d(maps_in, maps_out, 2), nn.ReLU(), nn.MaxPool2d(pool, stride, ceil_mode=True)]


def _dense(inputs: int, units: int) -> list["torch.nn.Module"]:
    hidden = [nn.Linear(inputs, units), nn.ReLU(), nn.Linear(units, units), nn.ReLU()]
    return [nn.Flatten(), *hidden, nn.Linear(units, 1)]


@seeded(0)
def build_network(name: str, channels: int, samples: int) -> "torch.nn.Module":
    """It gives one logit. The paper lacks the deep CNN's sizes, so those are twin's own."""
    layers = [nn.Unflatten(1, (1, channels))]
    if name == "cnn":
        layers += [*_stage(1, 8, 2, 2), *_stage(8, 8, 2, 2)]
    elif name == "shallow_cnn":
        # Pooling each axis in turn gives the 10×10 maximum for a fifth of the work.
        layers += [*_stage(1, 8, (1, 10), 1), nn.MaxPool2d((min(10, channels - 1), 1), 1)]
    elif name == "cnn_lstm":
        layers += [*_stage(1, 8, 2, 1), *_stage(8, 1, 2, 1)]
    maps = nn.Sequential(*layers)(torch.zeros(1, channels, samples))
    if name == "shallow_cnn":
        layers += [nn.Flatten(), nn.Linear(maps.numel(), 1)]
    elif name == "cnn_lstm":
        layers += [_LastOutput(maps.shape[2], 8), nn.Linear(8, 1)]
    else:
        layers += _dense(maps.numel(), 128 if name == "mlp" else 64)
    return nn.Sequential(*layers)


class PublishedNetwork(PublishedDecoder):
    """Adam and binary cross-entropy. A fifth of the trials decide when training stops."""

    settings: NetworkSettings

    def _learn_windows(self, windows: Floats, targets: Indices, trials: Indices) -> None:
        name = self.settings.name
        if name != "mlp" and len(self.channels) < _FEWEST_CHANNELS:
            raise TwinError(
                f"decoder={name} needs at least {_FEWEST_CHANNELS} channels, and there are "
                f"{len(self.channels)}. Choose decoder=readiness."
            )
        self.model |= {"scale": np.array(windows.std()), "shape": np.array(windows.shape[1:])}
        inputs = (windows / self.model["scale"]).astype(np.float32)
        held = trials % _VALIDATION_SHARE == _VALIDATION_SHARE - 1
        validation = (inputs[held], targets[held]) if targets[held].any() else None
        network = build_network(name, *windows.shape[1:])
        plan = Plan(self.settings.epochs, patience=_PATIENCE, balanced=True)
        train(network, (inputs[~held], targets[~held]), validation, plan, label=f"Training {name}")
        self.model |= to_arrays(network)

    def restore(self, state: State) -> None:
        super().restore(state)
        self._network = build_network(self.settings.name, *state["shape"].tolist()).eval()
        load_arrays(self._network, state)

    def _classify(self, windows: Floats) -> Floats:
        return probabilities(self._network, windows / self.model["scale"])[:, 1]
