"""A text file as columns, whatever its titles, header and stray lines."""

import csv
import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.eeg.readers import cells
from twin.eeg.readers.cells import count_numbers, is_comment, is_number
from twin.errors import TwinError
from twin.textfiles import read_text
from twin.units import microvolts_per

MAX_TEXT_BYTES = 500_000_000
MAX_COLUMNS = 2_000
_MAX_LINE = 100_000
# A block is read by column, which is a third slower once its cells outgrow the processor's cache.
_BLOCK_CELLS, _FEWEST_BLOCK_ROWS = 4_000, 25
_log = logging.getLogger(__name__)


@dataclass(eq=False)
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
    """Learns the shape of a row from the second half of the file, where no titles are."""

    def __init__(self, lines: list[str], path: Path) -> None:
        self._lines, self._path = lines, path
        body = [line for line in lines if not is_comment(line)]
        sample = body[len(body) // 2 :: len(body) // 120 + 1]
        if any(line.count(mark) > 2 * MAX_COLUMNS for line in sample for mark in ",;\t"):
            raise _too_wide(path)
        self._delimiter = cells.find_delimiter(sample)
        rows = [row for row in cells.split(sample, self._delimiter) if count_numbers(row)]
        if not rows:
            raise TwinError(f"{path} has no rows of numbers. It needs a column for each channel.")
        self._width = _commonest([len(row) for row in rows])
        if self._width > MAX_COLUMNS:
            raise _too_wide(path)
        self._usual_numbers = _commonest([count_numbers(row) for row in rows])
        self._last_number = _commonest(
            [max(index for index, cell in enumerate(row) if is_number(cell)) for row in rows]
        )
        self._decimal = cells.find_decimal_mark(cell for row in rows for cell in row)
        self._decimals = {
            index: cells.find_decimal_mark(column, self._decimal)
            for index, column in enumerate(zip_longest(*rows, fillvalue=""))
        }

    def table(self) -> Table:
        first = next((i for i, line in enumerate(self._lines) if self._starts_data(line)), 0)
        names, units, header = self._header(self._lines[:first])
        self._width = max(self._width, len(names))
        body = [line for line in self._lines[first:] if not is_comment(line)]
        joins: list[int] = []
        rows = self._rows(self._without_odd_end(body), header, joins)
        numbers = np.empty((self._width, len(body)))
        words: list[dict[int, str]] = [{} for _ in range(self._width)]
        count, block_rows = 0, max(_BLOCK_CELLS // self._width, _FEWEST_BLOCK_ROWS)
        while block := list(islice(rows, block_rows)):
            for index, column in enumerate(zip(*block, strict=True)):
                values, texts = cells.parse_column(column, self._decimals.get(index, self._decimal))
                numbers[index, count : count + len(block)] = values
                words[index].update((count + row, text) for row, text in texts.items())
            count += len(block)
        blanks = [""] * self._width
        columns = map(Column, names + blanks, numbers[:, :count], words, units + blanks)
        return Table(
            [c for c in columns if c.name or c.words or not np.isnan(c.numbers).all()],
            "\n".join(self._lines[:first]),
            joins,
        )

    def _cells(self, line: str) -> list[str]:
        return [cell.strip().strip("'\"") for cell in next(cells.split([line], self._delimiter))]

    def _starts_data(self, line: str) -> bool:
        row = self._cells(line)
        # pandas numbers the columns that have no names.
        numbered = any(row == [str(start + i) for i in range(len(row))] for start in (0, 1))
        if is_comment(line) or (numbered and len(row) > 2 and line is self._lines[0]):
            return False
        if len(row) <= self._last_number or not count_numbers(row):
            return False
        missing = sum(cell.lower() in cells.NO_VALUE for cell in row[: self._last_number + 1])
        words = self._last_number + 1 - missing - count_numbers(row[: self._last_number + 1])
        return count_numbers(row) > self._usual_numbers / 2 or not words

    def _header(self, lines: list[str]) -> tuple[list[str], list[str], str]:
        """Column names, units, and the line that the names came from."""
        units: list[str] = []
        for line in sorted(lines[:-20:-1], key=is_comment):
            row = self._cells(line.lstrip("#%/ ") if is_comment(line) else line)
            while len(row) > self._width and not row[-1]:
                row.pop()
            filled = [cell for cell in row if cell]
            if not units and _are_units(filled):
                units = row
                continue
            prose = is_comment(line) and (len(row) != self._width or "=" in line)
            if prose or len(filled) < max(self._usual_numbers - 1, min(self._width, 2)):
                continue
            if count_numbers(row) > len(filled) / 2:
                break
            if len(row) == self._width - 1 == self._last_number:
                row.insert(0, "")  # R leaves out the name of the row numbers.
            if not self._last_number < len(row) <= self._width + 2:
                raise TwinError(
                    f"{self._path} has {len(row)} column names, but {self._width} values a row. "
                    "Give each column one name, and use a delimiter other than the decimal mark."
                )
            return [" ".join(cell.split()) for cell in row], units, line
        return [], units, ""

    def _without_odd_end(self, lines: list[str]) -> list[str]:
        """Less a last row that is cut off, or that holds a spreadsheet's totals."""
        rows = [self._cells(line) for line in lines[-40:]]
        earlier = [row for row in rows[:-1] if len(row) > self._last_number]
        if not earlier or not count_numbers(last := rows[-1]):
            return lines
        width = min(map(len, earlier))
        cut = len(last) < width or (
            len(last) == width and cells.is_cut(last[-1], [row[width - 1] for row in earlier])
        )
        if not cut and not (last[0].isalpha() and is_number(earlier[-1][0])):
            return lines
        _log.warning("The last row of %s is cut off or no sample; it is left out.", self._path.name)
        return lines[:-1]

    def _rows(self, lines: list[str], header: str, joins: list[int]) -> Iterator[list[str]]:
        count, broken, first_broken = 0, 0, ""
        for line, row in zip(lines, cells.split(lines, self._delimiter), strict=True):
            if line == header:
                joins.append(count)
                continue
            no_number = not any(map(is_number, row))
            if no_number and sum(map(bool, map(str.strip, row))) <= min(2, self._width - 1):
                continue  # A title or a note, not a sample.
            if len(row) <= self._last_number or any(map(str.strip, row[self._width :])):
                broken, first_broken, row = broken + 1, first_broken or line, []
            count += 1
            yield row if len(row) == self._width else (row + [""] * self._width)[: self._width]
        if broken:
            _log.warning(
                "%s has %d row(s) without %d columns, taken as missing. The first is %.60r.",
                self._path.name,
                broken,
                self._width,
                first_broken,
            )


def _are_units(row: list[str]) -> bool:
    units = [cell for cell in row if microvolts_per(cell) or cell.strip("[]()") in ("-", "s", "ms")]
    return len(units) > len(row) / 2


def _commonest(values: list[int]) -> int:
    counts = Counter(values)
    return max(counts, key=lambda value: (counts[value], value))


def _too_wide(path: Path) -> TwinError:
    return TwinError(
        f"{path} has rows of over {MAX_COLUMNS:,} columns or {_MAX_LINE:,} characters. "
        "Save it with a row for each sample and a column for each channel."
    )
