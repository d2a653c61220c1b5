"""The errors that users see. Each names its cause and its fix, and carries the exit status."""

import difflib
import importlib
import re
from collections.abc import Iterable
from types import ModuleType

_NEAR = 0.66


class TwinError(Exception):
    """Bad input or a missing device."""

    exit_status = 2


class SafetyStop(TwinError):
    """The robot was stopped, and stays stopped until it is armed again."""

    exit_status = 3


class DeviceFault(SafetyStop):
    """A device that was working has failed."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> TwinError:
    """The error for a misspelt name, with a valid one if that is near."""
    names = sorted(known)
    by_lower_case = {option.lower(): option for option in names}
    nearest = _nearest(name.lower(), list(by_lower_case))
    message = f"Unknown {kind} {name!r}."
    if nearest:
        message += f" Did you mean {by_lower_case[nearest]!r}?"
    if (1 < len(names) <= 12) if nearest else (0 < len(names) <= 30):
        message += f" The choices are: {', '.join(names)}."
    elif kind == "setting" and not nearest:
        message += " `twin list settings scenario=NAME` shows them all."
    return TwinError(message)


def _nearest(name: str, names: list[str]) -> str | None:
    """A name that this is a slip for, or a whole part of, as csp is of csp_lda."""

    def likeness(one: str, other: str) -> float:
        swapped = len(one) > 2 and sorted(one) == sorted(other)
        return max(difflib.SequenceMatcher(None, one, other).ratio(), 0.75 * swapped)

    def nearness(other: str) -> float:
        # That two keys share a section does not make them alike.
        section, _, last = name.rpartition(".")
        other_section, _, other_last = other.rpartition(".")
        if section and other_section and likeness(section, other_section) >= _NEAR:
            score = likeness(last, other_last) * (0.9 + 0.1 * likeness(section, other_section))
        else:
            score = likeness(name, other) if bool(section) == bool(other_section) else 0.0
            score = max(score, likeness(name.replace(".", "_"), other.replace(".", "_")) - 0.15)
        words, others = (set(re.split(r"[._-]", each)) for each in (name, other))
        if last == other_last and (not section or likeness(name, other) >= 0.7):
            return 0.8 + 0.1 * likeness(name, other)  # The right key, in another section.
        part = words <= others or (len(last) > 2 and other.startswith(name))
        return max(score, _NEAR + 0.1 * likeness(name, other) if part else 0.0)

    best = max(names, key=nearness, default=None)
    return best if best is not None and nearness(best) >= _NEAR else None


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise TwinError(
            f"This needs {module}, which is not installed. "
            f'In your clone of twin, run: pip install ".[{extra}]"'
        ) from error
