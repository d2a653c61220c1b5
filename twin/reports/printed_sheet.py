"""The table's sheet as a PDF, to scale, in as many pages as the paper needs. All in millimetres."""

import itertools
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch, Polygon, Rectangle
from matplotlib.path import Path as Outline

from twin.arrays import Floats
from twin.control.table import sheet

PAPERS = {"a4": (297, 210), "letter": (279.4, 215.9), "a2": (594, 420)}
"""Width and height. Only A2 takes the whole sheet."""
CutOuts = Mapping[str, tuple[float, Sequence[float]]]
"""Round things to cut out, by name: the radius in metres, and the colour."""

_SIDE = 1000 * sheet.SIDE
# No seam crosses a marker or a cross.
_ROWS, _COLUMNS = 3, 2
_RULER, _INCH, _FAINT = 100, 25.4, "0.55"
# The printer's own inks, as near as they come to what vision looks for.
_INKS = {"cyan": "#00d9e6", "orange": "#ff8000", "magenta": "#e600d9", "yellow": "#ffeb00"}


def write_sheet(path: Path, paper: str, markers: str, where: str, cut_outs: CutOuts) -> int:
    """Gives the number of pages."""
    size = PAPERS[paper]
    rows, columns = (1, 1) if min(size) > _SIDE else (_ROWS, _COLUMNS)
    with PdfPages(path, metadata={"Title": "twin: the table's sheet"}) as pdf:
        for row, column in itertools.product(range(rows), range(columns)):
            page = _page(size)
            _tile(page, size, (row, column), (rows, columns), markers, where)
            pdf.savefig(page.figure)
        if cut_outs:
            page = _page(size)
            _cut_outs(page, size, cut_outs)
            pdf.savefig(page.figure)
        return int(pdf.get_pagecount())


def _page(size: tuple[float, float]) -> Axes:
    page = Figure(figsize=(size[0] / _INCH, size[1] / _INCH)).add_axes((0, 0, 1, 1))
    page.set(xlim=(0, size[0]), ylim=(0, size[1]), autoscale_on=False)
    page.set_axis_off()
    return page


def _tile(
    page: Axes,
    size: tuple[float, float],
    place: tuple[int, int],
    counts: tuple[int, int],
    markers: str,
    where: str,
) -> None:
    (row, column), (rows, columns) = place, counts
    width, height = _SIDE / columns, _SIDE / rows
    corner = np.array([15, (size[1] - height) / 2])
    middle = corner + np.array([_SIDE / 2 - column * width, (row + 1) * height - _SIDE / 2])
    _draw_sheet(page, middle, markers)
    window = Rectangle(tuple(corner), width, height, transform=page.transData)
    for artist in (*page.patches, *page.lines):
        artist.set_clip_path(window)
    for label in list(page.texts):
        if not ((at := label.get_position() - corner) > 0).all() or (at > (width, height)).any():
            label.remove()
    page.add_patch(Rectangle(tuple(corner), width, height, fill=False, lw=0.3, ec=_FAINT))
    left, top = corner[0] + width + 12, corner[1] + height
    _rulers(page, left, corner[1])
    words = ["Print at actual size (100%), and never to fit. Each ruler must measure 100 mm."]
    if rows > 1:
        words.append(
            "Cut along the frame. Lay the pieces edge to edge as in the map, so that the circles "
            "are whole, and tape them from behind."
        )
        for r, c in itertools.product(range(rows), range(columns)):
            at, shade = (left + 14 + 15 * c, corner[1] + 44 - 10 * r), (r, c) == place
            page.add_patch(Rectangle(at, 15, 10, fc="0.8" if shade else "w", ec="k", lw=0.4))
        page.text(left + 29, corner[1] + 19, "robot", ha="center", size=8)
    text = "\n\n".join(textwrap.fill(each, 30) for each in (*words, where))
    page.text(left + 8, top + (22 if rows > 1 else 0), text, va="top", size=8, parse_math=False)


def _draw_sheet(page: Axes, middle: Floats, markers: str) -> None:
    """As the robot sees it: x points up the page, and y to the left."""

    def on_page(points: Floats | tuple[float, float]) -> Floats:
        return np.asarray(middle + 1000 * np.array(points)[..., ::-1] * (-1, 1))

    if markers == "aruco":
        # One path, or a viewer shows hairlines between the cells.
        bars = [on_page(sheet.square(*bar)) for bar in sheet.black_bars()]
        cells = [Outline([*bar, bar[0]], closed=True) for bar in bars]
        page.add_patch(PathPatch(Outline.make_compound_path(*cells), fc="k", lw=0))
    else:
        for name, at in sheet.COLOUR_MARKERS.items():
            corners = on_page(sheet.square(at, sheet.COLOUR_SIDE))
            page.add_patch(Polygon(corners, fc=_INKS[name], lw=0))
    for name, at in sheet.CROSSES.items():
        x, y = on_page(at)
        page.plot([x - 12, x + 12, np.nan, x, x], [y, y, np.nan, y - 12, y + 12], "k", lw=0.6)
        for radius in (2, 5, 10):
            page.add_patch(Circle((x, y), radius, fill=False, lw=0.3, ec=_FAINT))
        page.text(x + 9, y - 14, name, size=13)
    across = [(x * sheet.SIDE / 6, y) for x in (-1, 1) for y in (-0.1, 0, 0.1)]
    for at in (*across, (0.13, 0), (0, 0), (-0.11, 0)):
        page.add_patch(Circle(tuple(on_page(at)), 6, fill=False, lw=0.4, ec=_FAINT))
    arrow = on_page(np.array([(-0.2, 0), (-0.18, 0.008), (-0.18, -0.008)]))
    page.add_patch(Polygon(arrow, fc=_FAINT, lw=0))
    x, y = on_page((-0.19, -0.012))
    page.text(x, y, "near edge: the robot", size=9, color=_FAINT)


def _rulers(page: Axes, left: float, bottom: float) -> None:
    """One each way, since a printer may stretch only along its feed."""
    for step in range(_RULER + 1):
        length = 4 if step % 10 == 0 else 2.8 if step % 5 == 0 else 1.6
        page.plot([left, left + length], [bottom + step] * 2, "k", lw=0.3)
        x, y = left - 62 + step, bottom - 14
        if y < 8:  # A whole sheet leaves no room under it.
            x, y = left + 20 + step, bottom + 4
        page.plot([x, x], [y, y + length], "k", lw=0.3)
        if step % 50 == 0:
            page.text(left + 4.5, bottom + step, str(step), size=6, va="center")
            page.text(x, y + 4.5, f"{step} mm", size=6, ha="center")


def _cut_outs(page: Axes, size: tuple[float, float], cut_outs: CutOuts) -> None:
    page.text(20, size[1] - 25, "Print in colour at actual size (100%), and cut out.", size=10)
    x, y = 20.0, size[1] - 90
    for name, (radius, colour) in cut_outs.items():
        radius *= 1000
        page.add_patch(Circle((x + radius, y), radius, fc=tuple(colour), lw=0))
        label = textwrap.fill(f"{name}, {2 * radius:g} mm across", 24)
        page.text(x + radius, y - radius - 4, label, ha="center", va="top", size=8)
        x += 2 * radius + 14
