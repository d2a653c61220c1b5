"""PyTorch or the command that installs it, and a network's weights as plain arrays."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from twin.errors import import_extra

if TYPE_CHECKING:
    import torch as torch
else:
    torch = import_extra("torch", "deep")

nn = torch.nn

_PREFIX = "network."


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Fix initial weights and dropout within the block, and leave the caller's generator be."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """Tensors this small gain little from threads, and the result then depends on no core count."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def to_arrays(network: "torch.nn.Module") -> dict[str, np.ndarray]:
    """Copies of its parameters and batch-norm statistics, which `Decoder.state` can hold."""
    return {_PREFIX + name: each.numpy().copy() for name, each in network.state_dict().items()}


def load_arrays(network: "torch.nn.Module", arrays: Mapping[str, np.ndarray]) -> None:
    """Take what `to_arrays` gave, among other entries. ValueError if it is another network's."""
    own = (name for name in arrays if name.startswith(_PREFIX))
    try:
        network.load_state_dict({n.removeprefix(_PREFIX): torch.tensor(arrays[n]) for n in own})
    except RuntimeError as error:
        raise ValueError("its weights belong to a network of another shape") from error
