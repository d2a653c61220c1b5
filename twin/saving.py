"""Writes files whole or not at all, and tables that are safe to open in a spreadsheet."""

import csv
import io
import itertools
import json
import logging
import re
import secrets
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from twin.errors import TwinError

# A virus scanner or an indexer lets go of a file within moments.
_RETRY_SECONDS = (0.01, 0.03, 0.06)
_SPARES = ("newer", *(f"newer{number}" for number in range(2, 10)))
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?", re.IGNORECASE)
_held: set[Path] = set()
_log = logging.getLogger(__name__)


def replace_text(path: Path, text: str) -> Path:
    """Whoever reads the file finds the old text or the new, never a part. Gives where it went.

    Windows will not replace a file that another program, such as Excel, holds open. The text
    then goes beside it, as in trials.newer.csv, until the file can be written again.
    """
    partial = path.with_name(f".{path.name}.{secrets.token_hex(3)}.partial")
    try:
        partial.write_text(text, encoding="utf-8", newline="")
        if _rename(partial, path, () if path in _held else _RETRY_SECONDS):
            _held.discard(path)
            written = path
        else:
            written = _copy_beside(partial, path)
    finally:
        with suppress(OSError):
            partial.unlink()
    for spare in _spares(path):
        if spare != written:
            with suppress(OSError):
                spare.unlink()
    return written


def _spares(path: Path) -> list[Path]:
    return [path.with_suffix(f".{word}{path.suffix}") for word in _SPARES]


def _copy_beside(draft: Path, path: Path) -> Path:
    for spare in _spares(path):
        with suppress(PermissionError):
            shutil.copyfile(draft, spare)
            if path not in _held:
                _held.add(path)
                _log.warning(
                    "%s is open in another program, so it was saved as %s.", path, spare.name
                )
            return spare
    raise TwinError(f"Cannot write {path}. Close the programs that have it open.")


def latest(path: Path) -> Path:
    """Where `replace_text` last put the text of this file."""
    spares = [spare for spare in _spares(path) if spare.is_file()]
    found = [*spares, path] if spares and path.is_file() else spares
    return max(found, key=lambda each: each.stat().st_mtime_ns, default=path)


def _rename(draft: Path, path: Path, pauses: Sequence[float]) -> bool:
    for pause in (0, *pauses):
        time.sleep(pause)
        with suppress(PermissionError):
            draft.replace(path)
            return True
    return False


def put_in_place(draft: Path, path: Path) -> None:
    """Rename a finished file, or save it beside a `path` that is held open."""
    if _rename(draft, path, _RETRY_SECONDS):
        return
    if path.exists():
        _copy_beside(draft, path)
    else:  # It is the draft that is held, as by a virus scanner, and it can still be read.
        shutil.copyfile(draft, path)


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder. That Windows will not delete a file that is still open is no error."""
    return tempfile.TemporaryDirectory(prefix="twin-", ignore_cleanup_errors=True)


def check_name(path: str | Path) -> None:
    """Refuse a name that Windows would reject, change, or take for a device or a hidden stream."""
    if sys.platform != "win32":
        return
    whole = PureWindowsPath(path)
    for part in whole.parts[bool(whole.anchor) :]:
        if letter := re.search(r'[<>:"|?*\x00-\x1f]', part):
            problem = f"no name may hold {letter[0]!r}"
        elif _DEVICE.fullmatch(part):
            problem = f"{part} names a device"
        elif part != ".." and part.endswith((".", " ")):
            problem = "no name may end in a dot or a space"
        else:
            continue
        raise TwinError(f"Cannot write {path}: on Windows, {problem}. Choose another name.")


def csv_text(rows: Sequence[Mapping[str, Any]], first_columns: Iterable[str] = ()) -> str:
    """A table in which a spreadsheet takes no text for a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, list | dict):
            return json.dumps(value)
        is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    columns = list(dict.fromkeys(itertools.chain(first_columns, *rows)))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, columns))
    writer.writerows([cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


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
    check_name(path)
    # On Windows, a file from a temporary folder would stay closed to everybody else.
    folder = path.with_name(f".twin-{secrets.token_hex(4)}")
    folder.mkdir(parents=True)
    try:
        draft = folder / path.name.lower()
        yield draft
        put_in_place(draft, path)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
