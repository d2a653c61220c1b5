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


try:
    with silenced(2):
        import pybullet
except ImportError as error:
    raise TwinError(
        f"This needs PyBullet, which cannot be loaded ({error}). Where pip has no wheel for it, "
        "run `conda env create -f environment.yml` in your clone of twin: see docs/install.md."
    ) from error


class Client:
    """PyBullet's functions and constants, bound to one connection."""

    def __init__(self, gui: bool = False) -> None:
        if gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise TwinError("gui=true needs a screen, and DISPLAY is not set. Use video=true.")
        self.id = pybullet.connect(pybullet.GUI if gui else pybullet.DIRECT)
        if self.id < 0:
            raise TwinError("PyBullet could not start. With gui=true, check the display.")

    def __getattr__(self, name: str) -> Any:
        member = getattr(pybullet, name)
        if callable(member) and name != "error":
            member = partial(member, physicsClientId=self.id)
        setattr(self, name, member)
        return member

    def loadURDF(self, path: str, *args: Any, **options: Any) -> int:
        narrow = system.narrow_path(Path(path))
        return int(pybullet.loadURDF(narrow, *args, **options, physicsClientId=self.id))

    def close(self) -> None:
        if self.id >= 0 and pybullet.isConnected(self.id):
            pybullet.disconnect(self.id)
        # PyBullet reuses ids, so from now on the old one may belong to another world.
        vars(self).clear()
        self.id = -1
