"""Training as it stood after an epoch, in one .npz file."""

import logging
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from twin.decoding.interface import State
from twin.decoding.training.pytorch import load_arrays, to_arrays, torch
from twin.errors import TwinError
from twin.saving import put_in_place

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
_BEST, _ADAM = "best.", "adam."


@dataclass
class History:
    training_loss: list[float] = field(default_factory=list)
    validation_loss: list[float] = field(default_factory=list)
    """One for each epoch, or none without validation data."""

    @property
    def epochs(self) -> int:
        return len(self.training_loss)

    @property
    def best_epoch(self) -> int:
        """The epoch whose weights are kept, counted from 1."""
        return int(np.argmin(self.validation_loss)) + 1 if self.validation_loss else self.epochs


@dataclass
class TrainingState:
    network: "torch.nn.Module"
    optimizer: "torch.optim.Optimizer"
    history: History = field(default_factory=History)
    best: dict[str, np.ndarray] = field(default_factory=dict)

    def save(self, path: Path, fingerprint: str) -> None:
        arrays: State = {
            "format_version": FORMAT_VERSION,
            "fingerprint": fingerprint,
            **vars(self.history),
            **to_arrays(self.network),
            **{_BEST + name: each for name, each in self.best.items()},
        }
        for index, moments in self.optimizer.state_dict()["state"].items():
            arrays |= {f"{_ADAM}{index}.{name}": each.numpy() for name, each in moments.items()}
        # Renamed into place, so that a kill leaves the last whole checkpoint.
        unfinished = path.with_name(path.name + ".part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with unfinished.open("wb") as file:
                np.savez(file, **arrays)
            put_in_place(unfinished, path)
        except OSError as error:
            raise TwinError(
                f"Cannot write the checkpoint {path}: {error.strerror}. Choose another folder."
            ) from error

    def resume(self, path: Path, fingerprint: str) -> None:
        """Go on from the file, if it is of this very training."""
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
            version, same = int(arrays["format_version"]), arrays["fingerprint"] == fingerprint
        except (ValueError, KeyError, TypeError, EOFError, OSError, zipfile.BadZipFile) as error:
            raise TwinError(
                f"{path} is no checkpoint, or a damaged one. Delete it to train afresh."
            ) from error
        if version > FORMAT_VERSION:
            raise TwinError(f"The checkpoint {path} was saved by a newer twin. Update twin.")
        if not same:
            logger.warning("%s is of other data or settings, so training starts afresh.", path)
            return
        load_arrays(self.network, arrays)
        self.history = History(arrays["training_loss"].tolist(), arrays["validation_loss"].tolist())
        moments: dict[int, dict[str, torch.Tensor]] = {}
        for name, each in arrays.items():
            if name.startswith(_BEST):
                self.best[name.removeprefix(_BEST)] = each
            elif name.startswith(_ADAM):
                _, index, kind = name.split(".")
                moments.setdefault(int(index), {})[kind] = torch.tensor(each)
        self.optimizer.load_state_dict(self.optimizer.state_dict() | {"state": moments})
