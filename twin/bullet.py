"""A private PyBullet client, without the banners that the library prints."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from twin import system
from twin.errors import TwinError


@contextmanager
def silenced(descriptor: int) -> Iterator[None]:
    saved = os.dup(descriptor)
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), descriptor)
    try:
        yield
    finally:
        os.dup2(saved, descriptor)
        os.close(saved)


with silenced(2):
    import pybullet


class Client:
    """PyBullet's functions and constants, bound to one connection."""

    def __init__(self, gui: bool = False) -> None:
        if gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise TwinError("gui=true needs a screen, and DISPLAY is not set. Use video=true.")
        self._id = pybullet.connect(pybullet.GUI if gui else pybullet.DIRECT)
        if self._id < 0:
            raise TwinError("PyBullet could not start. With gui=true, check the display.")

    def __getattr__(self, name: str) -> Any:
        member = getattr(pybullet, name)
        if callable(member) and name != "error":
            member = partial(self._call, member)
        setattr(self, name, member)
        return member

    def loadURDF(self, path: str, *args: Any, **options: Any) -> int:
        body: int = self._call(pybullet.loadURDF, system.narrow_path(Path(path)), *args, **options)
        return body

    def _call(self, function: Any, *args: Any, **options: Any) -> Any:
        # PyBullet reuses ids, so after `close` the old one may belong to another world.
        return function(*args, **options, physicsClientId=self._id)

    def close(self) -> None:
        if self._id >= 0 and pybullet.isConnected(self._id):
            pybullet.disconnect(self._id)
        self._id = -1
