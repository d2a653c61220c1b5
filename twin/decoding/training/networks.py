"""One seeded training loop: Adam, early stopping, progress and resuming."""

import hashlib
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np
from rich.console import Console
from rich.progress import Progress

from twin.arrays import Indices
from twin.decoding.training.checkpoint import History, TrainingState
from twin.decoding.training.pytorch import load_arrays, nn, one_thread, seeded, to_arrays, torch
from twin.errors import TwinError


class Inputs(Protocol):
    """An array of examples, or whatever cuts them when they are asked for."""

    def __len__(self) -> int: ...

    def __getitem__(self, indices: Indices, /) -> np.ndarray: ...


Examples = tuple[Inputs, Indices]
"""With each one's class."""

_BLOCK = 64


@dataclass(frozen=True)
class Plan:
    epochs: int
    batch_size: int = 32
    learning_rate: float = 1e-3
    weight_decay: float = 0.0
    patience: int | None = None
    """Stop after so many epochs without a lower validation loss."""
    balanced: bool = False
    """Weight the loss so that every class counts the same, however rare."""
    seed: int = 0


def freeze_all_but(network: "torch.nn.Module", trainable: Iterable["torch.nn.Module"]) -> None:
    """`train` then leaves the other parts as they are, batch-norm statistics included."""
    network.requires_grad_(False)
    for part in trainable:
        part.requires_grad_(True)


@one_thread()
def train(
    network: "torch.nn.Module",
    training: Examples,
    validation: Examples | None,
    plan: Plan,
    *,
    checkpoint: Path | None = None,
    after_step: Callable[[], None] | None = None,
    label: str = "Training",
) -> History:
    """Train in place, and end in eval mode with the weights of the lowest validation loss.

    The network gives logits: one for two classes (binary cross-entropy), or one for each class.
    With `checkpoint`, an interrupted training goes on from its last epoch, to the same result.
    `after_step` can constrain the weights.
    """
    learnt = [each for each in network.parameters() if each.requires_grad]
    optimizer = torch.optim.Adam(learnt, plan.learning_rate, weight_decay=plan.weight_decay)
    state = TrainingState(network, optimizer)
    fingerprint = _fingerprint(network, training, validation, plan) if checkpoint else ""
    if checkpoint and checkpoint.exists():
        state.resume(checkpoint, fingerprint)
    history, patience = state.history, plan.patience or math.inf
    hidden = not sys.stderr.isatty()
    with Progress(console=Console(stderr=True), transient=True, disable=hidden) as progress:
        bar = progress.add_task(label, total=plan.epochs, completed=history.epochs)
        while history.epochs < plan.epochs and history.epochs - history.best_epoch < patience:
            history.training_loss.append(_run_epoch(state, training, plan, after_step))
            if validation is not None:
                history.validation_loss.append(_validation_loss(network, validation, plan))
                if history.best_epoch == history.epochs:
                    state.best = to_arrays(network)
            if checkpoint:
                state.save(checkpoint, fingerprint)
            progress.advance(bar)
    if state.best:
        load_arrays(network, state.best)
    network.eval()
    return history


def probabilities(network: "torch.nn.Module", inputs: Inputs) -> np.ndarray:
    """Examples × classes, from a network in eval mode."""
    return np.asarray(_logits(network, inputs).double().softmax(dim=1).numpy())


def _run_epoch(
    state: TrainingState, training: Examples, plan: Plan, after_step: Callable[[], None] | None
) -> float:
    inputs, targets = training
    _enter_training_mode(state.network)
    # A generator for each epoch lets a resumed training draw what an unbroken one would have.
    rng = np.random.default_rng([plan.seed, state.history.epochs])
    weights, total = _example_weights(targets, plan), 0.0
    with seeded(int(rng.integers(2**63))):
        count = math.ceil(len(targets) / plan.batch_size)
        for batch in np.array_split(rng.permutation(len(targets)), count):
            state.optimizer.zero_grad()
            loss = _loss(_forward(state.network, inputs[batch]), targets[batch], weights[batch])
            loss.backward()
            state.optimizer.step()
            if after_step:
                with torch.no_grad():
                    after_step()
            total += loss.item() * len(batch)
    if not math.isfinite(total):
        raise TwinError("Training diverged. Check the EEG's unit, or lower the learning rate.")
    return total / len(targets)


def _enter_training_mode(network: "torch.nn.Module") -> None:
    network.train()
    for part in network.modules():
        own = list(part.parameters(recurse=False))
        if hasattr(part, "running_mean") and own and not any(each.requires_grad for each in own):
            part.eval()


def _validation_loss(network: "torch.nn.Module", validation: Examples, plan: Plan) -> float:
    inputs, targets = validation
    logits = _logits(network.eval(), inputs)
    return float(_loss(logits, targets, _example_weights(targets, plan)))


def _example_weights(targets: np.ndarray, plan: Plan) -> np.ndarray:
    weights = 1 / np.bincount(targets)[targets] if plan.balanced else np.ones(len(targets))
    return np.asarray(weights / weights.mean(), np.float32)


def _loss(logits: "torch.Tensor", targets: np.ndarray, weights: np.ndarray) -> "torch.Tensor":
    each = nn.functional.cross_entropy(logits, torch.tensor(targets).long(), reduction="none")
    return (each * torch.from_numpy(weights)).mean()


def _forward(network: "torch.nn.Module", batch: np.ndarray) -> "torch.Tensor":
    logits = network(torch.tensor(batch, dtype=torch.float32))
    # A softmax over (0, x) is the sigmoid of x.
    return nn.functional.pad(logits, (1, 0)) if logits.shape[1] == 1 else logits


def _blocks(inputs: Inputs) -> Iterator[np.ndarray]:
    count = len(inputs)
    return (inputs[np.arange(at, min(at + _BLOCK, count))] for at in range(0, count, _BLOCK))


def _logits(network: "torch.nn.Module", inputs: Inputs) -> "torch.Tensor":
    with torch.no_grad(), one_thread():
        return torch.cat([_forward(network, block) for block in _blocks(inputs)])


def _fingerprint(
    network: "torch.nn.Module", training: Examples, validation: Examples | None, plan: Plan
) -> str:
    """Of all that decides the course of a training. More epochs only lengthen it."""
    frozen = [not each.requires_grad for each in network.parameters()]
    digest = hashlib.sha256(repr((replace(plan, epochs=0, patience=None), frozen)).encode())
    for array in to_arrays(network).values():
        digest.update(array.tobytes())
    for inputs, targets in filter(None, (training, validation)):
        digest.update(targets.tobytes())
        for block in _blocks(inputs):
            digest.update(block.tobytes())
    return digest.hexdigest()
