"""Turns a failure of a user's code into a sentence that names their line."""

import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.errors import TwinError

MISTAKES = (Exception, SystemExit)
"""Code that calls `sys.exit(0)` must not end twin as if all were well."""
_LIBRARIES = (
    "<",
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    str(Path(__file__).parent / "_")[:-1],
)


class CodeFault(Exception):
    """A user's controller has failed in a run, which stops as it does for any fault."""


def described(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_LIBRARIES)]
    # The first two frames are of `blaming`, and of its caller.
    place = next(iter(own[::-1] or frames[:1:-1]), None)
    where = f" in {place.filename}, line {place.lineno}" if place else ""
    if isinstance(error, SystemExit):
        return f"sys.exit({error.code!r}){where}. Code that twin calls must return instead."
    if isinstance(error, SyntaxError) and error.filename:
        return f"SyntaxError in {error.filename}, line {error.lineno}: {error.msg}"
    return f"{type(error).__name__}{where}: {error}"


@contextmanager
def blaming(who: str, doing: str, raising: type[Exception] = TwinError) -> Iterator[None]:
    """`who` is the setting that names the code, as in decoder=my_models:make."""
    try:
        yield
    except (TwinError, CodeFault):
        raise
    except MISTAKES as error:
        raise raising(f"{who} failed while {doing}: {described(error)}") from error
