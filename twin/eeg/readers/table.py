"""A text file as columns, whatever its delimiter, decimal mark, titles and stray lines."""

import csv
import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.eeg.montage import microvolts_per
from twin.errors import TwinError
from twin.textfiles import read_text

MAX_TEXT_BYTES = 500_000_000
MAX_COLUMNS = 2_000
_MAX_LINE = 100_000
_BLOCK_ROWS = 2_000
_COMMENT = ("#", "%", "//")
_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "?"}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_log = logging.getLogger(__name__)


@dataclass
class Column:
    name: str
    numbers: Floats
    """NaN where a cell holds none."""
    words: dict[int, str] = field(default_factory=dict)
    """By row, the cells that hold text."""
    unit: str = ""


@dataclass
class Table:
    columns: list[Column]
    preamble: str
    """Whatever stands above the numbers."""
    joins: list[int]
    """The rows before which the header is repeated, as when files are joined."""


def read_table(path: Path) -> Table:
    lines = [line for line in read_text(path, MAX_TEXT_BYTES).split("\n") if line.strip(' \t,;|"')]
    if max(map(len, lines), default=0) > _MAX_LINE:
        raise _too_wide(path)
    try:
        return _Parser(lines, path).table()
    except csv.Error as error:
        raise TwinError(f"Cannot read {path} as a table: {error}.") from None


class _Parser:
    def __init__(self, lines: list[str], path: Path) -> None:
        self._lines, self._path = lines, path
        body = lines[len(lines) // 2 :]
        sample = [line for line in body[:: len(body) // 60 + 1] if not _is_comment(line)]
        self._delimiter = _find_delimiter(sample)
        rows = list(_split(sample, self._delimiter))
        self._decimal = _find_decimal_mark(rows)
        self._usual_numbers = _commonest([n for row in rows if (n := _count_numbers(row))])
        if not self._usual_numbers:
            raise TwinError(f"{path} has no rows of numbers. It needs a column for each channel.")
        self._width = _commonest([len(row) for row in rows if _count_numbers(row)])
        self._last_number = _commonest(
            [max(i for i, c in enumerate(r) if _is_number(c)) for r in rows if _count_numbers(r)]
        )
        if self._width > MAX_COLUMNS:
            raise _too_wide(path)

    def table(self) -> Table:
        first = next(index for index, line in enumerate(self._lines) if self._starts_data(line))
        names, units, header = self._header(self._lines[:first])
        self._width = max(self._width, len(names))
        body = [line for line in self._lines[first:] if not _is_comment(line)]
        joins: list[int] = []
        rows = self._rows(self._without_cut_row(body), header, joins)
        numbers = np.empty((self._width, len(body)))
        words: list[dict[int, str]] = [{} for _ in range(self._width)]
        count = 0
        while block := list(islice(rows, _BLOCK_ROWS)):
            for index, cells in enumerate(zip(*block, strict=True)):
                numbers[index, count : count + len(block)] = self._parse(cells, count, words[index])
            count += len(block)
        blanks = [""] * self._width
        columns = map(Column, names + blanks, numbers[:, :count], words, units + blanks)
        return Table(
            [c for c in columns if c.name or c.words or not np.isnan(c.numbers).all()],
            "\n".join(self._lines[:first]),
            joins,
        )

    def _cells(self, line: str) -> list[str]:
        return [cell.strip().strip("'\"") for cell in next(_split([line], self._delimiter), [])]

    def _starts_data(self, line: str) -> bool:
        cells = self._cells(line)
        numbered = any(cells == [str(n + i) for i in range(len(cells))] for n in (0, 1))
        if _is_comment(line) or (numbered and len(cells) > 2 and line is self._lines[0]):
            return False
        return _count_numbers(cells) > self._usual_numbers / 2 or (
            len(cells) >= self._width
            and _count_numbers(cells) > 0
            and all(_is_number(cell) or cell.lower() in _NO_VALUE for cell in cells)
        )

    def _header(self, lines: list[str]) -> tuple[list[str], list[str], str]:
        """Column names, units, and the line that the names came from."""
        units: list[str] = []
        nearest_first = lines[:-20:-1]
        for line in sorted(nearest_first, key=_is_comment):
            cells = self._cells(line.lstrip("#%/ ") if _is_comment(line) else line)
            if len(cells) > self._width and not cells[-1]:
                cells = cells[: max(self._width, max(i for i, c in enumerate(cells) if c) + 1)]
            filled = sum(map(bool, cells))
            if not units and sum(bool(microvolts_per(cell)) for cell in cells) > filled / 2:
                units = cells
                continue
            prose = _is_comment(line) and (len(cells) != self._width or "=" in line)
            if prose or filled < max(self._usual_numbers - 1, min(self._width, 2)):
                continue
            if _count_numbers(cells) == filled:
                break
            if len(cells) == self._width - 1 == self._last_number:
                cells.insert(0, "")  # R leaves out the name of the row numbers.
            if not self._last_number < len(cells) <= self._width + 2:
                raise TwinError(
                    f"{self._path} has {len(cells)} column names, but {self._width} values a row. "
                    "Give each column one name, and use a delimiter other than the decimal mark."
                )
            return [" ".join(cell.split()) for cell in cells], units, line
        return [], units, ""

    def _without_cut_row(self, lines: list[str]) -> list[str]:
        *earlier, last = [self._cells(line) for line in lines[-40:]]
        if not earlier or not _count_numbers(last):
            return lines
        width = min(map(len, earlier))
        above = [row[len(last) - 1] for row in earlier if len(row) >= len(last)]
        cut = len(last) < width or (len(last) == width and _is_cut(last[-1], above))
        if cut:
            _log.warning("The last row of %s is cut off, and is left out.", self._path.name)
        return lines[:-1] if cut else lines

    def _rows(self, lines: list[str], header: str, joins: list[int]) -> Iterator[list[str]]:
        count, broken, first_broken = 0, 0, ""
        for line, row in zip(lines, _split(lines, self._delimiter), strict=True):
            if line == header:
                joins.append(count)
                continue
            if not any(map(_is_number, row)) and sum(map(bool, map(str.strip, row))) <= 2:
                continue  # A title or a note, not a sample.
            if len(row) <= self._last_number or any(map(str.strip, row[self._width :])):
                broken, first_broken, row = broken + 1, first_broken or line, []
            count += 1
            yield row if len(row) == self._width else (row + [""] * self._width)[: self._width]
        if broken:
            _log.warning(
                "%s has %d row(s) without %d columns, taken as missing. The first is %.60r.",
                *(self._path.name, broken, self._width, first_broken),
            )

    def _parse(self, cells: Sequence[str], first_row: int, words: dict[int, str]) -> list[float]:
        try:
            if self._decimal == ".":
                return list(map(float, cells))
            if "." not in (joined := "\n".join(cells)):
                return list(map(float, joined.replace(",", ".").split("\n")))
        except ValueError:
            pass
        values = {cell: _number(cell, self._decimal) for cell in set(cells)}
        texts = {cell: cell.strip() for cell, value in values.items() if value is None}
        words.update((first_row + i, texts[cell]) for i, cell in enumerate(cells) if cell in texts)
        return [math.nan if (value := values[cell]) is None else value for cell in cells]


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """A line at a time, so that a stray quotation mark cannot swallow the rest of the file."""
    for line in lines:
        if '"' in line:
            yield next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        else:
            yield line.split(None if delimiter == " " else delimiter)


def _find_delimiter(sample: list[str]) -> str:
    shares = {}
    for delimiter in "\t;|, ":
        rows = [row for row in _split(sample, delimiter) if len(row) > 1 and _count_numbers(row)]
        if len(rows) > len(sample) / 2 or (rows and len(sample) < 5):
            if delimiter in "\t;|":
                return delimiter
            shares[delimiter] = sum(map(_count_numbers, rows)) / sum(map(len, rows))
    return max(shares, key=lambda delimiter: shares[delimiter], default=",")


def _find_decimal_mark(rows: list[list[str]]) -> str:
    """The mark that comes last in numbers; 1,234 counts only where nothing else tells."""
    votes = {".": 0.0, ",": 0.0}
    for cell in (cell.strip() for row in rows for cell in row if _is_number(cell)):
        if marks := re.findall(r"[.,]", cell):
            other = "," if marks[-1] == "." else "."
            votes[marks[-1]] += 1e-6 if _GROUPED[other].fullmatch(cell) else 1
    return max(votes, key=lambda mark: votes[mark])


def _number(cell: str, decimal: str) -> float | None:
    """NaN for an empty cell, and None for text."""
    text = cell.strip().lstrip("'").replace("−", "-")
    if text.lower() in _NO_VALUE:
        return math.nan
    text = re.sub(r"(?<=\d)[ '’\xa0\u202f](?=\d{3}(?!\d))", "", text)
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace("," if decimal == "." else ".", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        values = (_number(cell, mark) for mark in ".,")
        return any(value is not None and not math.isnan(value) for value in values)
    return True


def _is_cut(cell: str, above: list[str]) -> bool:
    """Whether the file's very last cell is only the start of one like those above it."""
    if not all(above):
        return False
    if not cell or not _is_number(above[-1]):
        return cell not in above and above[-1].startswith(cell)
    if not _is_number(cell):
        return cell in "+-" or cell[-1] in "eE+-"
    decimals = {len(re.sub(r"^[^.,]*", "", text)) for text in above}
    return len(above) > 8 and len(decimals) == 1 and len(re.sub(r"^[^.,]*", "", cell)) < min(decimals)


def _count_numbers(row: list[str]) -> int:
    return sum(map(_is_number, row))


def _commonest(values: list[int]) -> int:
    counts = Counter(values)
    return max(counts, key=lambda value: (counts[value], value), default=0)


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(_COMMENT) and not line.startswith("#N/A")


def _too_wide(path: Path) -> TwinError:
    return TwinError(
        f"{path} has rows of over {MAX_COLUMNS:,} columns or {_MAX_LINE:,} characters. "
        "Save it with a row for each sample and a column for each channel."
    )
