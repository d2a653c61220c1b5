"""Loads BrainFlow, and knows its boards by name."""

import importlib.resources
from functools import cache
from types import ModuleType

from twin.errors import TwinError, import_extra, unknown_name


@cache
def load_brainflow() -> ModuleType:
    shim = import_extra("brainflow.board_shim", "brainflow")
    # Before Python 3.12 its own search for its libraries fails, and falls back on pkg_resources,
    # which setuptools no longer ships.
    vars(shim)["files"] = lambda _: importlib.resources.files("brainflow")
    try:
        shim.BoardShim.disable_board_logger()
    except (OSError, ImportError) as error:
        raise TwinError(
            f"BrainFlow's library does not load here: {error}. "
            "Run `pip install --upgrade brainflow`, or build it for this processor."
        ) from error
    return shim


def boards() -> dict[str, int]:
    return {_short(board.name): board.value for board in load_brainflow().BoardIds if board > -100}


def board_named(text: str) -> str:
    """twin's spelling of a board's name or number, such as `cyton` for CYTON_BOARD or 0."""
    known, wanted = boards(), _short(text)
    for name, number in known.items():
        if text.strip() == str(number) or wanted.replace("_", "") == name.replace("_", ""):
            return name
    if wanted == "playback":
        return "playback_file"
    if not wanted:
        raise TwinError(f"Say which headset it is with eeg.board: {', '.join(sorted(known))}.")
    raise unknown_name("eeg.board", text, known)


def _short(name: str) -> str:
    return name.strip().lower().replace("-", "_").replace(" ", "_").replace("_board", "")
