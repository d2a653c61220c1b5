"""Lines into cells, and cells into numbers, as spreadsheets in any country write them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "?"}
_COMMENT = re.compile(r'[ "]*(?:%|//|#(?!N/A|[A-Z/0]+[!?]))')  # But #DIV/0! is a cell.
_SPACED_COMMAS = re.compile(r"\d+(?:, -?\d+,\d+){2,}(?:, [-\d:.]+(?:,\d+)?)*")
# By decimal mark, a number with the other mark between its thousands.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """A line at a time, so that a stray quotation mark cannot swallow the rest of the file."""
    for line in lines:
        if '"' in line:
            yield next(csv.reader([line.strip(" ")], delimiter=delimiter[0], skipinitialspace=True))
        else:
            yield line.split(None if delimiter == " " else delimiter)


def find_delimiter(sample: list[str]) -> str:
    # The OpenBCI GUI writes "0, -12,50, 3,25" where the comma is the decimal mark.
    if sum(bool(_SPACED_COMMAS.fullmatch(line)) for line in sample) > 0.9 * len(sample):
        return ", "
    shares = {}
    for delimiter in "\t;|, ":
        rows = [row for row in split(sample, delimiter) if len(row) > 1 and count_numbers(row)]
        if len(rows) > len(sample) / 2 or (rows and len(sample) < 5):
            if delimiter in "\t;|":
                return delimiter
            shares[delimiter] = sum(map(count_numbers, rows)) / sum(map(len, rows))
    return max(shares, key=lambda delimiter: shares[delimiter], default=",")


def find_decimal_mark(cells: Iterable[str], otherwise: str = ".", trusted: bool = False) -> str:
    """The mark that comes last in these numbers. 1,234 is a fraction, unless beside 987 or 9.8.

    Where `otherwise` is `trusted`, it settles such doubtful numbers.
    """
    sure = {".": 0, ",": 0}
    doubtful, whole = "", False
    for cell in filter(is_number, map(str.strip, cells)):
        marks = re.findall(r"[.,]", cell)
        if not marks:
            whole = True
            continue
        other = "," if marks[-1] == "." else "."
        if marks.count(marks[-1]) > 1:
            sure[other] += 1
        elif _GROUPED[other].fullmatch(cell):
            doubtful = marks[-1]
        else:
            sure[marks[-1]] += 1
    if any(sure.values()):
        return max(sure, key=lambda mark: sure[mark])
    return doubtful if doubtful and not (whole or trusted) else otherwise


def parse_column(cells: Sequence[str], decimal: str) -> tuple[list[float], dict[int, str]]:
    """The numbers, with NaN for the rest; and by position, the cells that hold text."""
    try:
        if decimal == ".":
            return list(map(float, cells)), {}
        if "." not in (joined := "\n".join(cells)):
            return list(map(float, joined.replace(",", ".").split("\n"))), {}
    except ValueError:
        pass
    values = {cell: _number(cell, decimal) for cell in set(cells)}
    texts = {cell: cell.strip() for cell, value in values.items() if value is None}
    return (
        [math.nan if (value := values[cell]) is None else value for cell in cells],
        {index: texts[cell] for index, cell in enumerate(cells) if cell in texts},
    )


def is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        values = (_number(cell, mark) for mark in ".,")
        return any(value is not None and not math.isnan(value) for value in values)
    return True


def count_numbers(row: list[str]) -> int:
    return sum(map(is_number, row))


def is_cut(cell: str, above: list[str]) -> bool:
    """Whether a file's very last cell is only the start of one like those above it."""
    if not all(above):
        return False
    if not cell or not is_number(above[-1]):
        return cell not in above and above[-1].startswith(cell)
    if not is_number(cell):
        return cell[-1] in "eE+-" and (len(cell) == 1 or is_number(cell.rstrip("eE+-")))
    *usual, last = [len(re.sub(r"^[^.,]*", "", text)) for text in (*above, cell)]
    return len(usual) > 8 and last < min(usual) == max(usual)


def _number(cell: str, decimal: str) -> float | None:
    """NaN for an empty cell, and None for text."""
    text = unicodedata.normalize("NFKC", cell).strip().strip("'").replace("−", "-")
    if text.lower() in NO_VALUE:
        return math.nan
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)
    if accounted := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):
        text = f"-{accounted[1] or accounted[2]}"
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace("," if decimal == "." else ".", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None
