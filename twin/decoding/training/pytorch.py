"""PyTorch, or the command that installs it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from twin.errors import import_extra

if TYPE_CHECKING:
    import torch
else:
    torch = import_extra("torch", "deep")

nn = torch.nn

__all__ = ["nn", "seeded", "torch"]


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Fix initial weights and dropout within the block, and leave the caller's generator be."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield
