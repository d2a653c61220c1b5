"""A text file as columns, whatever its titles, header and stray lines."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.eeg.readers import cells, muselab
from twin.eeg.readers.cells import count_numbers, is_comment, is_number
from twin.eeg.readers.timing import CLOCK, is_time_name
from twin.errors import TwinError
from twin.settings.labels import event_name
from twin.textfiles import read_text
from twin.units import microvolts_per

MAX_TEXT_BYTES = 500_000_000
MAX_COLUMNS = 2_000
_MAX_LINE = 100_000
# A block is read by column, which is a third slower once its cells outgrow the processor's cache.
_BLOCK_CELLS, _FEWEST_BLOCK_ROWS = 4_000, 25
_LISTED_LABELS = re.compile(r"\btitle:.*\blabels:([^,;\t\n\"]+)", re.IGNORECASE)
"""Emotiv's older programs name the columns in their title line."""
_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Column:
    name: str
    numbers: Floats
    """NaN where a cell holds none."""
    words: dict[int, str] = field(default_factory=dict)
    """By row, the cells that hold text."""
    unit: str = ""

    def cell(self, row: int) -> str:
        if row in self.words:
            return self.words[row]
        return event_name(self.numbers[row]) if np.isfinite(self.numbers[row]) else ""


@dataclass
class Table:
    columns: list[Column]
    preamble: str
    """Whatever stands above the numbers."""
    joins: list[int]
    """The rows before which the header is repeated, as when files are joined."""
    notes: list[tuple[int, str]]
    """Text that stands outside the columns, with the row that it is before or beside."""

    def split_off(self, rows: np.ndarray) -> tuple[np.ndarray, dict[Column, Column]]:
        """Removes these rows. Returns the row that each stood before, and each column's part."""
        if not rows.any():
            return np.empty(0, dtype=int), {}
        place = np.concatenate([[0], np.cumsum(~rows)])
        parts = {}
        for column in self.columns:
            words = column.words.items()
            moved = {int(row - place[row]): word for row, word in words if rows[row]}
            parts[column] = Column(column.name, column.numbers[rows], moved)
            column.words = {int(place[row]): word for row, word in words if not rows[row]}
            column.numbers = column.numbers[~rows]
        self.joins = [int(place[row]) for row in self.joins]
        self.notes = [(int(place[row]), text) for row, text in self.notes]
        return place[:-1][rows], parts


def read_table(path: Path) -> Table:
    lines = [line for line in read_text(path, MAX_TEXT_BYTES).split("\n") if line.strip(' \t,;|"')]
    if max(map(len, lines), default=0) > _MAX_LINE:
        raise _too_wide(path)
    try:
        return _Parser(muselab.as_table(lines), path).table()
    except csv.Error as error:
        raise TwinError(f"Cannot read {path} as a table: {error}.") from None


class _Parser:
    """Learns the shape of a row from the second half of the file, where no titles are."""

    def __init__(self, lines: list[str], path: Path) -> None:
        self._lines, self._path = lines, path
        self._joins: list[int] = []
        self._notes: list[tuple[int, str]] = []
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
        # The first rows show whether a column of values such as 1.004 began with 0.004.
        rows += [row for row in cells.split(body[:20], self._delimiter) if len(row) == self._width]
        self._decimals = {
            index: cells.find_decimal_mark(column, self._decimal, trusted=True)
            for index, column in enumerate(zip_longest(*rows, fillvalue=""))
        }

    def table(self) -> Table:
        first = next((i for i, line in enumerate(self._lines) if self._starts_data(line)), 0)
        names, units, header = self._header(self._lines[:first])
        preamble = "\n".join(self._lines[:first])
        if not header and (listed := _LISTED_LABELS.search(preamble)):
            names = listed[1].split()
        self._width = max(self._width, len(names))
        while header and self._lines[first - 1] != header and self._is_marker(first - 1):
            first -= 1
        body = [line for line in self._lines[first:] if not is_comment(line)]
        rows = self._rows(self._without_odd_end(body), header)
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
        columns = list(map(Column, names + blanks, numbers[:, :count], words, units + blanks))
        used = [
            i for i, c in enumerate(columns) if c.name or c.words or np.isfinite(c.numbers).any()
        ]
        # With no names to go by, an empty column holds the place of those after it.
        kept = used if any(names) or not used else range(used[0], used[-1] + 1)
        return Table(
            [columns[index] for index in kept],
            preamble,
            self._joins,
            self._notes,
        )

    def _cells(self, line: str) -> list[str]:
        return [cell.strip().strip("'\"") for cell in next(cells.split([line], self._delimiter))]

    def _is_marker(self, index: int) -> bool:
        """Whether a line between the header and the first sample is a marker's own row."""
        filled = [cell for cell in self._cells(self._lines[index]) if cell]
        return len(filled) <= min(3, self._width / 2) and not _are_units(filled)

    def _starts_data(self, line: str) -> bool:
        row = self._cells(line)
        # pandas numbers the columns that have no names.
        own = row[1:] if row[:1] == [""] else row
        numbered = any(own == [str(start + i) for i in range(len(own))] for start in (0, 1))
        if is_comment(line) or (numbered and len(own) > 2 and line is self._lines[0]):
            return False
        if row and is_time_name(row[0]):  # Even if the channels' names are numbers.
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
            few = len(filled) < max(self._usual_numbers - 1, min(self._width, 2))
            timed = len(row) >= self._width > 2 < len(filled) and is_time_name(row[0])
            if prose or (few and not timed):
                continue
            if _LISTED_LABELS.search(line):
                break
            if count_numbers(row) > len(filled) / 2 and not is_time_name(row[0]):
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
        if not earlier or not count_numbers(last := rows[-1]) or self._note_in(last):
            return lines
        width = min(map(len, earlier))
        cut = len(last) < width or (
            len(last) == width and cells.is_cut(last[-1], [row[width - 1] for row in earlier])
        )
        timed = is_number(earlier[-1][0]) or CLOCK.search(earlier[-1][0])
        if not cut and not (last[0].isalpha() and timed):
            return lines
        _log.warning("The last row of %s is cut off or no sample; it is left out.", self._path.name)
        return lines[:-1]

    def _rows(self, lines: list[str], header: str) -> Iterator[list[str]]:
        count, broken, first_broken = 0, 0, ""
        above: list[str] = []
        for line, row in zip(lines, cells.split(lines, self._delimiter), strict=True):
            if line == header:
                self._joins.append(count)
                continue
            if len(row) == self._width > 2 and row[2] and is_number(row[0]):
                count, above = count + 1, row  # Nearly every row is a plain sample.
                yield row
                continue
            short = len(row) <= self._last_number
            sparse = short or not any(map(is_number, row)) or (len(row) > 2 and not row[2])
            if sparse and (note := self._note_in(row)):
                self._notes.append((count, note))
                continue
            if sparse and not re.search(r"\w", line):
                continue  # A rule between parts of the file.
            if len(row) > self._width and (extra := self._extra_cells(row, above)):
                self._notes += [(count, cell) for cell in extra]
            elif short or any(map(str.strip, row[self._width :])):
                broken, first_broken, row = broken + 1, first_broken or line, []
            count, above = count + 1, row or above
            yield row if len(row) == self._width else (row + [""] * self._width)[: self._width]
        if broken:
            _log.warning(
                "%s has %d row(s) without %d columns, taken as missing. The first is %.60r.",
                self._path.name,
                broken,
                self._width,
                first_broken,
            )

    def _note_in(self, row: list[str]) -> str:
        """The text of a line that is a title, a remark or a marker, and belongs to no column."""
        filled = [cell.strip() for cell in row if cell.strip()]
        if len(row) > self._last_number and any(map(str.strip, row[2:])):
            return ""
        if len(filled) > 1 and (is_number(filled[0]) or CLOCK.search(filled[0])):
            filled = filled[1:]  # Its time.
        elif len(row) > self._last_number and len(filled) > min(2, self._width - 1):
            return ""
        words = [c for c in filled if not is_number(c) and c.lower() not in cells.NO_VALUE]
        if not words or len(filled) > 2 or words[0] != filled[0] or CLOCK.search(words[0]):
            return ""
        return "/".join(filled) if re.search(r"[^\W\d_eE]", words[0]) else ""

    def _extra_cells(self, row: list[str], above: list[str]) -> list[str]:
        """Markers that follow a whole row. A row that is only misaligned has none."""

        def shape(row: list[str]) -> list[tuple[bool, bool]]:
            return [(is_number(c), "." in c or "," in c) for c in row[: self._last_number + 1]]

        extra = [cell.strip() for cell in row[self._width :] if cell.strip()]
        codes = [cell for cell in extra if is_number(cell)]
        whole = count_numbers(row[: self._width]) == self._usual_numbers
        if len(extra) > 3 or not whole or not all(code.isdigit() for code in codes):
            return []
        if codes and (shape(row) != shape(above or row) or not any(dot for _, dot in shape(row))):
            return []
        return extra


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
