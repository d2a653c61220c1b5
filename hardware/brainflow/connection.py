"""From eeg.board and eeg.port to what BrainFlow wants to be told."""

import re
from dataclasses import dataclass
from pathlib import Path

from hardware.brainflow.library import board_named, boards, load_brainflow
from twin.errors import TwinError, unknown_name
from twin.settings.eeg import EEGSettings

PLAYBACK = "playback_file"
_RELAYS = (PLAYBACK, "streaming")
_SERIAL = r"cyton|cyton_daisy|ganglion|\w+_bled|(freeeeg|ironbci|neuropawn)\w*|pieeg|shimmer3"
_NETWORK = r"\w+_wifi|galea|streaming|emotibit|biolistener"
_BLUETOOTH_ADDRESS = r"(\w\w[:-]){5}\w\w|\w{8}(-\w{4}){3}-\w{12}"  # macOS has UUIDs.
_ANY = "any"


@dataclass(frozen=True)
class Connection:
    board: str
    """The one to open, which may relay another's samples."""
    headset: str
    """The one whose samples these are."""
    parameters: dict[str, str | int]


def connection_of(settings: EEGSettings) -> Connection:
    board, port = board_named(settings.board), settings.port.strip()
    options = _options(settings)
    headset = board
    if board in _RELAYS:
        if "master_board" not in options:
            raise TwinError(
                f"eeg.board={board} must know whose samples it gets. Add, for example, "
                "eeg.board_options=master_board:cyton."
            )
        headset = board_named(str(options["master_board"]))
    if board == PLAYBACK or (port and _is_file(port)):
        if not _is_file(port):
            raise TwinError(f"There is no file {port!r}. Give BrainFlow's recording as eeg.port.")
        board, place = PLAYBACK, {"file": str(Path(port).expanduser())}
        return Connection(board, headset, {**options, **place, "master_board": boards()[headset]})
    if board in _RELAYS:
        options["master_board"] = boards()[headset]
    return Connection(board, headset, _address(board, port) | options)


def _is_file(port: str) -> bool:
    # Asking Windows about COM3 would open it.
    return not re.fullmatch(r"(?i)(\\\\\.\\)?com\d+", port) and Path(port).expanduser().is_file()


def _address(board: str, port: str) -> dict[str, str | int]:
    serial, network = re.fullmatch(_SERIAL, board), re.fullmatch(_NETWORK, board)
    if board == "synthetic":
        if port:
            raise TwinError(f"There is no file {port!r}. The synthetic board needs no eeg.port.")
        return {}
    if serial and port and port != _ANY:
        return {"serial_port": port}
    if network and (found := re.fullmatch(r"([\d.]+)(?::(\d{1,5}))?", port)):
        return {"ip_address": found[1], "ip_port": int(found[2] or 0)}
    # Without an address, BrainFlow would take the first that it finds: perhaps a neighbour's.
    if not (serial or network) and port and not re.search(r"(?i)[/\\]|^com\d+$", port):
        if port == _ANY:
            return {}
        return {"mac_address" if re.fullmatch(_BLUETOOTH_ADDRESS, port) else "serial_number": port}
    wanted = f"its Bluetooth address, name or serial number, or {_ANY} for the first that is found"
    if serial:
        wanted = "its serial port, such as COM3, /dev/ttyUSB0 or /dev/cu.usbserial-DM00Q0QN"
    elif network:
        wanted = "its IP address, or IP:PORT where BrainFlow asks for a port"
    raise TwinError(f"Say where the {board} is. Set eeg.port to {wanted}.")


def _options(settings: EEGSettings) -> dict[str, str | int]:
    defaults = vars(load_brainflow().BrainFlowInputParams())
    options: dict[str, str | int] = {}
    for word in settings.board_options:
        name, colon, value = (part.strip() for part in word.partition(":"))
        if not colon:
            raise TwinError(f"eeg.board_options takes NAME:VALUE, as in timeout:30, not {word!r}.")
        if name not in defaults:
            raise unknown_name("option in eeg.board_options:", name, defaults)
        is_number = isinstance(defaults[name], int) and name != "master_board"
        if is_number and not re.fullmatch(r"[0-9]{1,9}", value):
            raise TwinError(f"{name} in eeg.board_options is a whole number, not {value!r}.")
        options[name] = int(value) if is_number else value
    return options
