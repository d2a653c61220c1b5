"""A report is a title, a few headline figures and sections of pictures, tables and text."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from twin.reports.plots import Plot
from twin.saving import replace_text

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
)


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Picture:
    source: str
    """A data URI, so that the page needs no other file."""
    caption: str
    wide: bool = False
    plot: Plot | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of_figure(cls, figure: Figure, caption: str, wide: bool = False) -> "Picture":
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=130)
        picture = cls.of_bytes(buffer.getvalue(), "png", caption, wide)
        return replace(picture, plot=figure if isinstance(figure, Plot) else None)

    @classmethod
    def of_bytes(cls, data: bytes, kind: str, caption: str, wide: bool = False) -> "Picture":
        return cls(f"data:image/{kind};base64,{base64.b64encode(data).decode()}", caption, wide)


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""


@dataclass(frozen=True)
class Chapter:
    title: str
    text: str = ""
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    origin: str
    """Whose EEG it was, from `twin.reports.plots.origin_of`. It heads the page."""
    headlines: Sequence[Headline] = ()
    warnings: Sequence[str] = ()
    chapters: Sequence[Chapter] = ()

    def write(self, path: Path) -> Path:
        return replace_text(path, _TEMPLATES.get_template("page.html").render(page=self))
