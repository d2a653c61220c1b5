"""Writes a report's figures as files for a paper, each beside the numbers that it shows."""

import base64
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path

import matplotlib

from twin.reports.page import Chapter, Page, Picture
from twin.saving import csv_text, drafting, replace_text

FORMATS = ("svg", "pdf")
CAPTIONS = "captions.csv"
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def write_figures(page: Page, folder: Path, formats: Sequence[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    taken: Counter[str] = Counter()

    def stem(name: str) -> Path:
        name = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:60] or "figure"
        taken[name] += 1
        return folder / (name if taken[name] == 1 else f"{name}-{taken[name]}")

    captions = [
        {"file": path.name, "chapter": chapter.title, "caption": caption, "eeg": page.origin}
        for chapter in page.chapters
        for name, caption, part in _parts(chapter)
        for path in _write(part, stem(name), formats, page.origin)
    ]
    replace_text(folder / CAPTIONS, csv_text(captions))


_Rows = list[dict[str, object]]


def _parts(chapter: Chapter) -> Iterator[tuple[str, str, Picture | _Rows]]:
    for picture in chapter.pictures:
        name = picture.plot.name if picture.plot else f"picture {picture.caption}"
        yield name or chapter.title, picture.caption, picture
    for table in chapter.tables:
        rows = [dict(zip(table.columns, map(_as_number, row), strict=True)) for row in table.rows]
        yield f"table {chapter.title}", table.caption, rows


def _as_number(cell: object) -> object:
    """Or a negative one would be guarded as a formula."""
    return Decimal(str(cell)) if re.fullmatch(r"-[0-9]+(\.[0-9]+)?", str(cell)) else cell


def _write(
    part: Picture | _Rows, stem: Path, formats: Sequence[str], origin: str
) -> Iterator[Path]:
    if isinstance(part, Picture):
        if not part.plot:  # A camera's picture.
            with drafting(path := stem.with_suffix(".jpg")) as draft:
                draft.write_bytes(base64.b64decode(part.source.partition(",")[2]))
            yield path
            return
        for kind in formats:
            path = stem.with_suffix(f".{kind}")
            with drafting(path) as draft, matplotlib.rc_context():
                # Text stays text, which journals ask for and editors can change.
                matplotlib.rc("svg", fonttype="none", hashsalt="twin")
                matplotlib.rc("pdf", fonttype=42)
                part.plot.savefig(draft, format=kind, dpi=300, metadata=_UNDATED[kind])
            yield path
        origin, part = part.plot.origin, part.plot.rows()
    yield replace_text(stem.with_suffix(".csv"), csv_text([row | {"eeg": origin} for row in part]))
