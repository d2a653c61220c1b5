"""Loads pylsl, and keeps it on this machine when asked. liblsl reads its configuration once."""

import atexit
import importlib
import os
import sys
import tempfile
import time
import uuid
from pathlib import Path
from typing import Any

from twin import system
from twin.errors import TwinError
from twin.saving import replace_text

_VARIABLE = "LSLAPICFG"
_DRAIN_SECONDS = 0.1
_HEADER = "; Written by twin: LSL streams are sought and announced on this machine only.\n"
_LOOPBACK = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -3
"""


def load_pylsl() -> Any:
    config = os.environ.get(_VARIABLE)
    if config and "pylsl" not in sys.modules and not os.path.isfile(config):  # noqa: PTH113
        # liblsl would only log this, and then search the whole network.
        raise TwinError(f"{_VARIABLE} names {config}, which is no file. Correct it or unset it.")
    try:
        return importlib.import_module("pylsl")
    except (ImportError, RuntimeError, OSError) as error:
        raise TwinError(
            f"Cannot load LSL: {str(error).strip().splitlines()[0]} "
            "Run `pip install --upgrade pylsl`, or `conda install -c conda-forge liblsl`."
        ) from error


def open_outlet(info: object, **options: int) -> Any:
    """liblsl can crash if an outlet goes while samples are on their way, so this one waits."""

    class Draining(load_pylsl().StreamOutlet):  # type: ignore[misc]
        def __del__(self) -> None:
            if getattr(self, "obj", None) and self.have_consumers():
                time.sleep(_DRAIN_SECONDS)
            super().__del__()

    return Draining(info, **options)


def keep_lsl_on_loopback() -> None:
    """Give this process and its children an LSL session of their own, on this machine."""
    if is_confined():
        return
    _require_unstarted()
    handle, name = tempfile.mkstemp(prefix="twin-lsl-", suffix=".cfg")
    with os.fdopen(handle, "w", encoding="utf-8") as file:
        file.write(_HEADER + _LOOPBACK.format(session=f"twin-{uuid.uuid4().hex}"))
    atexit.register(Path(name).unlink, missing_ok=True)
    os.environ[_VARIABLE] = system.narrow_path(Path(name))


def join_local_session() -> Path:
    """Stay on this machine, in a session that other terminals join through the file returned.

    A configuration that the user has chosen is left in force.
    """
    if chosen := os.environ.get(_VARIABLE):
        return Path(chosen)
    _require_unstarted()
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "twin/lsl-local.cfg"
    path.parent.mkdir(parents=True, exist_ok=True)
    # A reader must never see half a file: liblsl would fall back on the whole network.
    path = replace_text(path, _HEADER + _LOOPBACK.format(session="twin-local"))
    os.environ[_VARIABLE] = system.narrow_path(path)
    return Path(os.environ[_VARIABLE])


def is_confined() -> bool:
    try:
        return Path(os.environ[_VARIABLE]).read_text(encoding="utf-8").startswith(_HEADER)
    except (KeyError, OSError, ValueError):
        return False


def _require_unstarted() -> None:
    # Asking liblsl which configuration it holds would take a stream, announced to the network.
    if "pylsl" in sys.modules:
        raise TwinError(
            "LSL cannot be kept on this machine, because pylsl is already loaded with another "
            "configuration. Use a new Python process, and import pylsl only after twin has started."
        )
