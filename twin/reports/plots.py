"""The look that all plots share, and the plots that several reports have."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure, SubFigure

INK = "#1c2430"
GREY = "#8a94a3"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS: tuple[str, ...] = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
COLOURS += ("#332288", "#8c510a", "#999933")  # For eight items and rest.
UNDECIDED = "none"


class Plot(Figure):
    """A figure that keeps the numbers that it shows, so that they can be written beside it."""

    def __init__(self, origin: str, size: tuple[float, float]) -> None:
        super().__init__(figsize=size)
        self.name, self.origin = "", origin
        self.blocks: list[Mapping[str, object]] = []

    def rows(self) -> list[dict[str, object]]:
        rows: list[dict[str, object]] = []
        for block in self.blocks:
            columns = np.broadcast_arrays(*(np.array(each, ndmin=1) for each in block.values()))
            for cells in zip(*(column.tolist() for column in columns), strict=True):
                rows.append(dict(zip(block, map(_tidy, cells), strict=True)))
        return rows


def _tidy(cell: object) -> object:
    if isinstance(cell, float):
        return float(f"{cell:.7g}") if np.isfinite(cell) else None
    return cell


def plotted(figure: Figure | SubFigure, name: str, columns: Mapping[str, object]) -> None:
    """Name a figure, and add rows to its data. A single value fills its whole column."""
    assert isinstance(figure, Plot)
    figure.name = name
    figure.blocks.append(columns)


def origin_of(synthetic: bool) -> str:
    return "Synthetic EEG" if synthetic else "Real EEG"


def plain(text: str) -> str:
    """Users' text, safe from Matplotlib's maths mode."""
    return text.replace("$", r"\$")


def new_figure(
    origin: str, width: float, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, stamped with whose EEG it shows, so that a copied picture says too."""
    figure = Plot(origin, (width, height))
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - 0.16 / height))
    figure.text(0.995, 0.995, origin, ha="right", va="top", fontsize=8, color=GREY)
    axes = figure.subplots(rows, columns, **options)
    for each in np.ravel(axes):
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=9)
    return figure, axes


def confusion_figure(
    intended: Sequence[str], decoded: Sequence[str | None], classes: Sequence[str], origin: str
) -> Figure:
    answers = [answer or UNDECIDED for answer in decoded]
    columns = [*classes, UNDECIDED] if UNDECIDED in answers else list(classes)
    counts = np.zeros((len(classes), len(columns)), int)
    for truth, answer in zip(intended, answers, strict=True):
        counts[list(classes).index(truth), columns.index(answer)] += 1
    figure, axes = new_figure(origin, 5, 3.4)
    by_answer = {f"decoded {name}": counts[:, at] for at, name in enumerate(columns)}
    plotted(figure, "confusion", {"intended": classes, **by_answer})
    axes.imshow(counts, cmap="Blues", vmin=0, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if count > counts.max() / 2 else INK
        axes.text(column, row, count, ha="center", va="center", color=colour, fontsize=13)
    axes.set_xticks(range(len(columns)), [plain(name) for name in columns])
    axes.set_yticks(range(len(classes)), [plain(name) for name in classes])
    axes.set(xlabel="Decoded", ylabel="Intended")
    axes.spines[:].set_visible(False)
    return figure


def interval_figure(
    rows: Sequence[tuple[str, float, float, float]], chance: float, origin: str
) -> Figure:
    """Shares with their intervals, as (name, share, low, high), against the chance level."""
    figure, axes = new_figure(origin, 5, 3.4)
    for index, (name, share, low, high) in enumerate(rows):
        interval = {"share": share, "95% low": low, "95% high": high}
        plotted(figure, "accuracy", {"measure": name, **interval, "chance": chance})
        axes.plot([100 * low, 100 * high], [index, index], color=COLOURS[0], linewidth=2.5)
        axes.plot(100 * share, index, "o", color=COLOURS[0], markersize=9, clip_on=False)
    axes.axvline(100 * chance, color=GREY, linestyle="--")
    axes.text(100 * chance + 1.5, -0.45, "chance", color=GREY, fontsize=9)
    axes.set_yticks(range(len(rows)), [plain(row[0]) for row in rows])
    axes.set(xlim=(0, 100), ylim=(len(rows) - 0.4, -0.7), xlabel="Per cent, with 95% interval")
    return figure
