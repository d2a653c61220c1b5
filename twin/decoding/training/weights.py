"""A network's weights as plain arrays, which `Decoder.state` can hold without a pickle."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twin.decoding.training.pytorch import torch

PREFIX = "network."


def to_arrays(network: "torch.nn.Module", prefix: str = PREFIX) -> dict[str, np.ndarray]:
    """Copies of its parameters and batch-norm statistics."""
    return {prefix + name: each.numpy().copy() for name, each in network.state_dict().items()}


def load_arrays(
    network: "torch.nn.Module", arrays: Mapping[str, Any], prefix: str = PREFIX
) -> None:
    """Take the entries that start with `prefix`. ValueError if they are another network's."""
    weights = {
        name.removeprefix(prefix): torch.tensor(each)
        for name, each in arrays.items()
        if name.startswith(prefix)
    }
    try:
        network.load_state_dict(weights)
    except RuntimeError as error:
        raise ValueError("its weights belong to a network of another shape") from error
