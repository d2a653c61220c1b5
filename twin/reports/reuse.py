"""Lets a report take over what was drawn ahead, where it is drawn from the very same data."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar, cast

_Arguments = ParamSpec("_Arguments")
_Drawn = TypeVar("_Drawn")
_kept: ContextVar[dict[bytes, object] | None] = ContextVar("kept", default=None)


@contextmanager
def reusing() -> Iterator[None]:
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def reusable(draw: Callable[_Arguments, _Drawn]) -> Callable[_Arguments, _Drawn]:
    """For a function of its arguments alone. Within `reusing`, equal ones are drawn once."""

    @wraps(draw)
    def drawn(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Drawn:
        if (kept := _kept.get()) is None:
            return draw(*args, **options)
        key = hashlib.sha256(pickle.dumps((drawn, args, options), protocol=5)).digest()
        if key not in kept:
            kept[key] = draw(*args, **options)
        return cast(_Drawn, kept[key])

    return drawn
