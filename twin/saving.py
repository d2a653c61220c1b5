"""Writes files whole or not at all, and tables that are safe to open in a spreadsheet."""

import csv
import io
import itertools
import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from twin.errors import TwinError


def replace_text(path: Path, text: str) -> None:
    """Whoever reads the file finds the old text or the new, never a part."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(text, encoding="utf-8", newline="")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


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
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".twin-") as folder:
        draft = Path(folder) / path.name.lower()
        yield draft
        draft.replace(path)
