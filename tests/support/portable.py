"""For tests that run on every system, with no physics: small workers, and held files."""

import ctypes
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from twin import system
from twin.errors import TwinError

ROOT = Path(__file__).parents[2]
WINDOWS = sys.platform == "win32"


def eventually(condition, seconds=60):
    deadline = system.now() + seconds
    while not condition():
        assert system.now() < deadline, "it never happened"
        time.sleep(0.01)


def python(*arguments, executable=sys.executable, variables=None, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    variables = os.environ | {"PYTHONPATH": str(ROOT)} | (variables or {})
    return subprocess.Popen([executable, *map(str, arguments)], env=variables, **pipes | options)


def evaluate(parent):
    """A worker that answers each expression with its value."""
    while True:
        parent.send(eval(parent.recv(), globals()))


def refuse(parent):
    raise TwinError("No such device.")


def take_dictation(parent, note):
    """Says something that is never read, and is slow to read what it is told."""
    parent.send(None)
    time.sleep(0.3)
    Path(note).write_text(parent.recv(), encoding="utf-8")


def outlive(parent, note):
    """A watchdog: it leaves a note once its parent has gone."""
    parent.send(None)
    try:
        parent.recv()
    except EOFError:
        time.sleep(0.3)
        Path(note).write_text("stopped the robot", encoding="utf-8")


@contextmanager
def held_open(path):
    """As by Excel: others may read the file, but not write, replace or delete it."""
    if WINDOWS:
        kernel = ctypes.WinDLL("kernel32")
        read_write, share_reading, existing = 0xC0000000, 1, 3
        handle = kernel.CreateFileW(str(path), read_write, share_reading, None, existing, 0, None)
        assert handle != -1
        try:
            yield
        finally:
            kernel.CloseHandle(handle)
        return

    def refusing(owner, name, changed=slice(None)):
        allowed = getattr(owner, name)

        def function(*arguments, **options):
            if path in arguments[changed]:
                raise PermissionError(13, "Access is denied", str(path))
            return allowed(*arguments, **options)

        return mock.patch.object(owner, name, function)

    with (
        refusing(Path, "replace"),
        refusing(Path, "write_text"),
        refusing(Path, "unlink"),
        refusing(shutil, "copyfile", slice(1, 2)),
    ):
        yield
