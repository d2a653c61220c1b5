"""Writes a subject's files whole or not at all, and never over one that exists."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.errors import TwinError


def unused_path(out: str | None, *suffixes: str) -> Path:
    """The file that `out` names, checked before any work is done."""
    if not out or not out.lower().endswith(suffixes):
        raise TwinError(f"Say which file to write, as out=FILE{suffixes[0]}.")
    path = Path(out).expanduser()
    if path.exists():
        raise TwinError(f"{path} exists already. Remove it, or give another name in out=.")
    return path


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A place to write to, whose file becomes `path` once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".twin-") as folder:
        draft = Path(folder) / path.name.lower()
        yield draft
        draft.replace(path)
