"""Release 0.1, taken from this clone's history, to be timed beside the working tree."""

import compileall
import io
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.measuring import Skipped

COMMIT = "451bf14d47814008ee4ab908f7b0029de2099447"
NAME = "release 0.1"
CURRENT = Path(__file__).parent.parent
_PACKAGES = ("twin", "robots", "scenarios", "hardware")
_folders: list[tempfile.TemporaryDirectory[str]] = []


@cache
def tree() -> Path:
    """A temporary folder with the release's packages. Raises Skipped where git cannot give it."""
    command = ["git", "-C", str(CURRENT), "archive", "--format=zip", "-0", COMMIT, *_PACKAGES]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise Skipped(
            f"git cannot give {NAME} (commit {COMMIT[:7]}). Run this in a full clone, with git "
            "installed; `git fetch --unshallow` completes a shallow one"
        ) from None
    _folders.append(tempfile.TemporaryDirectory(prefix="twin-released-"))
    zipfile.ZipFile(io.BytesIO(archive)).extractall(_folders[-1].name)
    return Path(_folders[-1].name)


@cache
def environment(root: Path) -> dict[str, str]:
    """For a Python that imports twin from `root`, compiled as an installed package is."""
    for package in _PACKAGES:
        compileall.compile_dir(root / package, quiet=2)
    return os.environ | {"PYTHONPATH": str(root)}


def evaluate(code: str, root: Path, *words: str) -> Any:
    """Run a program with the twin in `root`, and give the JSON of the last line that it prints."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", code, *words]
        done = subprocess.run(
            command, cwd=folder, env=environment(root), capture_output=True, text=True
        )
    if done.returncode:
        raise RuntimeError(f"A program failed with the twin in {root}:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])
