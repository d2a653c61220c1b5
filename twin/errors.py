"""The errors that users see. Each names its cause and its fix, and carries the exit status."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class TwinError(Exception):
    """Bad input or a missing device."""

    exit_status = 2


class SafetyStop(TwinError):
    """The robot was stopped, and stays stopped until it is armed again."""

    exit_status = 3


class DeviceFault(SafetyStop):
    """A device that was working has failed."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> TwinError:
    """The error for a misspelt name, with the nearest valid one."""
    names = sorted(known)
    by_lower_case = {option.lower(): option for option in names}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.0)
    message = f"Unknown {kind} {name!r}."
    if nearest:
        message += f" Did you mean {by_lower_case[nearest[0]]!r}?"
    if 1 < len(names) <= 12:
        message += f" The choices are: {', '.join(names)}."
    return TwinError(message)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise TwinError(
            f"This needs {module}, which is not installed. "
            f'In your clone of twin, run: pip install ".[{extra}]"'
        ) from error
