"""The benchmarks' rows: measured, and as Markdown in the sections of docs/benchmarks.md."""

import importlib
import re
import time
import traceback
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field

from benchmarks.measuring import Ratio, Skipped

SECTIONS = {
    "Commands": ("commands",),
    "Sweeps and parallel environments": ("sweep", "vector"),
    "Loops and camera": ("loops", "panda"),
    "The guard": ("guard",),
    "Decoders": ("decoder", "handover", "atcnet"),
    "The virtual subject": ("subject",),
    "Console": ("console",),
    "Scale": ("scaling", "reading"),
    "The surrogate": ("surrogate",),
    "Behaviour": ("anticipation", "teleop"),
}
HEAD = "| What | twin | Against | Baseline | Ratio | Target |\n|---|---|---|---|---|---|"


@dataclass
class Part:
    """What one function of a benchmark module gave."""

    name: str
    rows: list[Ratio] = field(default_factory=list)
    skipped: str = ""
    failed: str = ""
    seconds: float = 0.0

    @property
    def section(self) -> str:
        return section_of(self.name)

    def lines(self) -> Iterator[str]:
        yield from map(line, self.rows)
        for word, reason in (("Skipped", self.skipped), ("FAILED", self.failed)):
            if reason:
                yield f"| `{self.name}` | | | | | {word}: {reason} |"

    def as_json(self) -> dict[str, object]:
        rows = [asdict(row) | {"ratio": row.value, "met": met(row)} for row in self.rows]
        return asdict(self) | {"section": self.section, "rows": rows}


def measured(name: str) -> Part:
    module, _, function = name.partition(".")
    part, began = Part(name), time.perf_counter()
    try:
        measure = f"measure_{function}" if function else "measure"
        for row in getattr(importlib.import_module(f"benchmarks.{module}"), measure)():
            part.rows.append(row)
            if row.at_most is None and not row.why:
                part.failed = f"{row.what} has no target, and does not say why"
    except Skipped as reason:
        part.skipped = str(reason)
    except Exception as error:  # The others are still worth their minutes.
        traceback.print_exc()
        part.failed = f"{type(error).__name__}: {error}".splitlines()[0]
    part.seconds = time.perf_counter() - began
    return part


def section_of(name: str) -> str:
    module = name.partition(".")[0]
    return next((title for title, held in SECTIONS.items() if module in held), "Others")


def met(row: Ratio) -> bool | None:
    return None if row.at_most is None else bool(row.value <= row.at_most)


def line(row: Ratio) -> str:
    target = f"None: {row.why}"
    if row.at_most is not None:
        target = f"≤ {row.at_most:.3g}: {'met' if met(row) else 'MISSED'}"
    twin, baseline = (
        f"{float(f'{value:.3g}'):g} {row.unit}".strip() for value in (row.twin, row.baseline)
    )
    return f"| {row.what} | {twin} | {row.against} | {baseline} | {row.value:.3g} | {target} |"


def with_table(page: str, section: str, parts: Iterable[Part]) -> str:
    """The page, with these rows in place of the section's first table."""
    table = "\n".join([HEAD, *(each for part in parts for each in part.lines())]) + "\n"
    pattern = rf"^## {re.escape(section)}\n(?:(?!## |\|).*\n)*((?:\|.*\n)+)"
    if not (found := re.search(pattern, page, re.MULTILINE)):
        return f"{page}\n## {section}\n\n{table}"
    return page[: found.start(1)] + table + page[found.end(1) :]
