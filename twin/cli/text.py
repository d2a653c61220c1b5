"""Prints to the terminal, where users' text is neither markup nor a control code."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.table import Table

from twin.arrays import one_thread


def plain_console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def printable(text: object) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(*map(printable, columns), box=None, pad_edge=False)
    for column in table.columns:
        column.overflow = "fold"
    for row in rows:
        table.add_row(*map(printable, row))
    plain_console().print(printable(title), table, sep="\n")


@contextmanager
def working(doing: str) -> Iterator[Callable[[str], None]]:
    """Gives what updates the line of progress."""
    with one_thread(), Console(stderr=True, markup=False).status(doing) as status:
        yield status.update
