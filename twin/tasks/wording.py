"""A trial's row in words, for the console, the report and whoever else shows trials."""

from typing import NamedTuple

from twin.paradigms.trial import Columns


class TrialText(NamedTuple):
    title: str
    """What was meant and what came of it, such as "left → right"."""
    progress: str
    """The scenario's own figures, such as "2 of 3 gates, 4.1 m to go". It may have none."""
    why_failed: str
    """Whole sentences. Empty for a success."""


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def listed(*parts: object) -> str:
    """Those that are text and not empty, so that `known and f"..."` can be given."""
    return ", ".join(part for part in parts if part and isinstance(part, str))


def choices_of(row: Columns) -> tuple[str, str | None]:
    """Intended and decoded. With menus, the columns of those names hold only the first choice."""
    return row.get("intended_task", row["intended"]), row.get("decoded_task", row["decoded"])


def decoding_fault(row: Columns) -> str:
    """Empty where the decoder chose what was meant."""
    intended, decoded = choices_of(row)
    if decoded is None:
        tries = row.get("tries") or 0
        return "The decoder made no choice" + (f" in {tries} tries." if tries > 1 else ".")
    return f"The decoder chose {decoded} instead of {intended}." if decoded != intended else ""


def own_figures(row: Columns, names: list[str]) -> str:
    """From `error_mm` and 3.14, "error 3.1 mm"."""
    parts = []
    for name in names:
        stem, _, unit = name.rpartition("_")
        if not stem or unit not in ("mm", "cm", "m", "ms", "s", "seconds", "degrees"):
            stem, unit = name, ""
        if isinstance(value := row.get(name), float):
            figure = f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
            parts.append(f"{stem.replace('_', ' ')} {figure} {unit}".rstrip())
    return listed(*parts)
