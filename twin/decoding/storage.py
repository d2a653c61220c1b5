"""A fitted decoder as a folder: decoder.json and arrays.npz. Nothing in it is ever executed."""

import hashlib
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from twin.decoding.factory import build_decoder
from twin.decoding.interface import Decoder, State
from twin.errors import TwinError
from twin.settings.decoding import DecoderSettings, settings_class
from twin.textfiles import read_text

FORMAT_VERSION = 1
_DESCRIPTION, _ARRAYS = "decoder.json", "arrays.npz"
_MAX_DESCRIPTION_BYTES = 50_000_000


def save_decoder(decoder: Decoder, folder: Path | str, synthetic: bool) -> None:
    """Store the decoder as calibration left it. `synthetic` says whose EEG that was."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    state = decoder.state()
    arrays: State = {k: v for k, v in state.items() if isinstance(v, np.ndarray)}
    np.savez(folder / _ARRAYS, allow_pickle=False, **arrays)
    description = {
        "format_version": FORMAT_VERSION,
        "synthetic": synthetic,
        "settings": decoder.settings.model_dump(mode="json", exclude={"load"}),
        "classes": list(decoder.classes),
        "channels": list(decoder.channels),
        "sfreq": float(decoder.sfreq),
        "state": {key: value for key, value in state.items() if key not in arrays},
    }
    description["sha256"] = _checksum(description, folder / _ARRAYS)
    (folder / _DESCRIPTION).write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")


def load_decoder(folder: Path | str, name: str = "") -> tuple[Decoder, bool]:
    """The decoder in its own folder or a run's, and whether it was fitted on synthetic EEG.

    `name` is the decoder that the user asked for. A user's own class is imported only if it is.
    """
    with _opened(folder) as (description, arrays):
        return _load(description, arrays, name)


def stored_settings(folder: Path | str) -> DecoderSettings:
    """Those of a stored decoder. Nothing that they name is imported."""
    with _opened(folder) as (description, _):
        return _settings(description)


def _settings(description: State) -> DecoderSettings:
    stored = description["settings"]
    return settings_class("decoder", stored["name"], DecoderSettings)(**stored)


@contextmanager
def _opened(folder: Path | str) -> Iterator[tuple[State, Path]]:
    folder = Path(folder).expanduser()
    if (folder / "decoder" / _DESCRIPTION).is_file():
        folder /= "decoder"
    if not (folder / _DESCRIPTION).is_file():
        raise TwinError(
            f"There is no saved decoder in {folder}. Set decoder.load to the folder of an earlier "
            "run that was calibrated."
        )
    try:
        description = json.loads(read_text(folder / _DESCRIPTION, _MAX_DESCRIPTION_BYTES))
        if description["format_version"] > FORMAT_VERSION:
            raise TwinError(f"The decoder in {folder} was saved by a newer twin. Update twin.")
        if description.pop("sha256") != _checksum(description, folder / _ARRAYS):
            raise ValueError("its files have changed since they were saved")
        yield description, folder / _ARRAYS
    except (
        ValueError,
        LookupError,
        TypeError,
        OSError,
        RecursionError,
        zipfile.BadZipFile,
    ) as error:
        raise TwinError(
            f"The decoder in {folder} is damaged: {str(error).splitlines()[0].rstrip('.')}. "
            "Copy the folder again, or leave out decoder.load to calibrate afresh."
        ) from error


def _load(description: State, path: Path, name: str) -> tuple[Decoder, bool]:
    stored = description["settings"]["name"]
    if ":" in stored and stored != name:
        raise TwinError(
            f"The decoder in {path.parent} needs the code in {stored!r}, and twin imports only "
            f"what you name. If you trust it, add decoder={stored}"
        )
    decoder = build_decoder(_settings(description))
    decoder.classes = tuple(description["classes"])
    decoder.channels = tuple(description["channels"])
    decoder.sfreq = description["sfreq"]
    with np.load(path, allow_pickle=False) as arrays:
        decoder.restore(description["state"] | dict(arrays))
    return decoder, bool(description["synthetic"])


def _checksum(description: State, arrays: Path) -> str:
    with arrays.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    digest.update(json.dumps(description, sort_keys=True).encode())
    return digest.hexdigest()
