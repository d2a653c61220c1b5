"""A pooled model: how each class moved the covariance of each of several people."""

import json
import zipfile
import zlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import linalg, optimize

from twin.arrays import Floats, Indices
from twin.decoding.geometry import shrunk
from twin.decoding.models.pooled.tangents import TangentSpace, block_effects
from twin.decoding.models.riemann import SHRINKAGE, band_sections
from twin.decoding.trials import conform
from twin.eeg.filters import HIGHEST_EDGE, CausalFilter
from twin.eeg.montage import channel_key, positions
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.textfiles import check_file

FORMAT_VERSION = 1
SHIPPED = Path(__file__).with_name("eegmmidb.npz")
BAND = (8.0, 30.0)
_MAX_BYTES = 200_000_000
# An electrode that the pool lacks stands in for one within this distance.
_NEAR_METRES = 0.03
# By the fewest shared channels: how far a recording may lie from a person and be theirs. On the
# shipped people, another's run lies 0.64 away at least with 21 channels, and 0.44 with nine.
_SAME_PERSON = {15: 0.55, 7: 0.38}
_LOOKED_AT_SECONDS, _WINDOW_SECONDS = 180, 3


@dataclass(frozen=True)
class Pool:
    """Matrices run over the channels, and then over their delayed copies."""

    people: tuple[str, ...]
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    references: Floats
    """Each person's mean covariance."""
    patterns: Floats
    """People × classes of tangent matrices. They are zero for a class that the person lacks."""
    credit: str = ""

    def without(self, names: Collection[str]) -> "Pool":
        kept = [index for index, name in enumerate(self.people) if name not in names]
        people = tuple(self.people[index] for index in kept)
        arrays = self.references[kept], self.patterns[kept]
        return Pool(people, self.classes, self.channels, *arrays, self.credit)

    @property
    def common_classes(self) -> list[str]:
        """Those that most of its people have."""
        shares = self.patterns.any(axis=(2, 3)).sum(axis=0) / max(1, len(self.people))
        return [name for name, share in zip(self.classes, shares, strict=True) if share > 0.5]

    def patterns_for(self, channels: Sequence[str], delayed: bool) -> dict[str, Floats]:
        """Each class's tangent matrix on another cap, give or take one that all share."""
        theirs, ours = self._counterparts(channels)
        people, classes = np.nonzero(self.patterns.any(axis=(2, 3)))
        if not len(ours) or not len(people):
            return {}
        if delayed:
            theirs = np.concatenate([theirs, theirs + len(channels)])
            ours = np.concatenate([ours, ours + len(self.channels)])
        axes = np.array([TangentSpace(each).part(ours)[1] for each in self.references])[people]
        seen = axes @ self.patterns[people, classes] @ axes.swapaxes(1, 2)
        means = block_effects(seen, classes, people, ridge=1e-3)[0]
        placed = np.zeros((len(means), *[len(channels) * (1 + delayed)] * 2))
        placed[:, theirs[:, None], theirs] = means
        return {self.classes[index]: placed[index] for index in np.unique(classes)}

    def _counterparts(self, channels: Sequence[str]) -> tuple[Indices, Indices]:
        """Places among these channels and the pool's: of the same electrode, or one beside it."""
        apart = np.linalg.norm(positions(channels)[:, None] - positions(self.channels), axis=2)
        apart[~(apart <= _NEAR_METRES)] = 1.0
        keys = [[channel_key(name) for name in each] for each in (channels, self.channels)]
        apart[np.equal.outer(*keys)] = -2.0
        theirs, ours = optimize.linear_sum_assignment(apart)
        near = apart[theirs, ours] <= _NEAR_METRES
        return theirs[near], ours[near]

    def recognise(self, recordings: Sequence[Recording]) -> list[str]:
        """The people in the pool whose EEG this seems to be. A covariance is that personal."""
        found: set[str] = set()
        for recording in recordings:
            if recording.synthetic or HIGHEST_EDGE * recording.sfreq <= BAND[0]:
                continue
            rows, covariance = self._covariance_of(recording)
            limit = max((v for n, v in _SAME_PERSON.items() if len(rows) >= n), default=0.0)
            for name, reference in zip(self.people, self.references, strict=True):
                if limit and _distance(covariance, reference[np.ix_(rows, rows)]) < limit:
                    found.add(name)
        return sorted(found)

    def _covariance_of(self, recording: Recording) -> tuple[Indices, Floats]:
        """The pool's channels that work in the recording, and their mean covariance there."""
        held = {channel_key(name) for name in recording.channels}
        rows = np.flatnonzero([channel_key(name) in held for name in self.channels])
        sfreq, nothing = recording.sfreq, (rows[:0], np.empty((0, 0)))
        if len(rows) < min(_SAME_PERSON):
            return nothing
        size, windows = round(_WINDOW_SECONDS * sfreq), []
        for part in conform([recording], [self.channels[row] for row in rows], sfreq):
            sections = band_sections(BAND, sfreq)[0]
            data = CausalFilter(sections).process(part.data[:, : round(_LOOKED_AT_SECONDS * sfreq)])
            windows += [np.cov(data[:, at - size : at]) for at in range(size, data.shape[1], size)]
        if not windows:
            return nothing
        # A channel or two may have failed, and the person is still the same.
        loudness = np.log(np.mean(windows, axis=0).diagonal() + 1e-30)
        kept = np.flatnonzero(np.abs(loudness - np.median(loudness)) < np.log(10))
        if len(kept) < min(_SAME_PERSON):
            return nothing
        return rows[kept], TangentSpace.at_mean(np.array(windows)[:, kept][:, :, kept]).reference

    def save(self, path: Path) -> None:
        about = {"format_version": FORMAT_VERSION, "credit": self.credit}
        about |= {"people": self.people, "classes": self.classes, "channels": self.channels}
        upper = np.triu_indices(self.references.shape[-1])
        np.savez_compressed(
            path,
            allow_pickle=False,
            about=np.frombuffer(json.dumps(about).encode(), np.uint8),
            references=self.references[:, *upper].astype(np.float32),
            patterns=self.patterns[:, :, *upper].astype(np.float16),
        )


def _distance(one: Floats, other: Floats) -> float:
    """Riemannian, for each channel, and blind to the amplifier's gain."""
    return float(np.log(linalg.eigvalsh(one, shrunk(other, SHRINKAGE / 100))).std())


def load_pool(path: str | None = None) -> Pool:
    """The pool in this file, or the one that comes with twin."""
    if path is None:
        return _shipped()
    file = Path(path).expanduser()
    check_file(file, _MAX_BYTES)
    try:
        return _read(file)
    except (ValueError, LookupError, TypeError, OSError, EOFError, RuntimeError) as error:
        problem: Exception = error
    except (zipfile.BadZipFile, zlib.error, MemoryError) as error:
        problem = error
    raise TwinError(
        f"decoder.pool={file} is no pooled model, or is damaged ({str(problem)[:80]}). "
        "Copy it again, or build one with `twin pool`."
    )


@cache
def _shipped() -> Pool:
    return _read(SHIPPED)


def _read(path: Path) -> Pool:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
            raise ValueError(f"it unpacks to more than {_MAX_BYTES // 10**6} MB")
    with np.load(path, allow_pickle=False) as arrays:
        about = json.loads(arrays["about"].tobytes())
        if about["format_version"] > FORMAT_VERSION:
            raise TwinError(f"The pooled model {path} was built by a newer twin. Update twin.")
        people, classes, channels = (
            tuple(map(str, about[key])) for key in ("people", "classes", "channels")
        )
        size = 2 * len(channels)
        references = _symmetric(arrays["references"], (len(people),), size)
        patterns = _symmetric(arrays["patterns"], (len(people), len(classes)), size)
    np.linalg.cholesky(references)
    return Pool(people, classes, channels, references, patterns, str(about["credit"]))


def _symmetric(triangles: Floats, leading: tuple[int, ...], size: int) -> Floats:
    if triangles.shape != (*leading, size * (size + 1) // 2) or not np.isfinite(triangles).all():
        raise ValueError("its arrays do not fit its description")
    rows, columns = np.triu_indices(size)
    matrices = np.empty((*leading, size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = triangles
    return matrices
