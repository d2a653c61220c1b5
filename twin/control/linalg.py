"""NumPy's own LAPACK loops, without the checks that take most of a small matrix's time.

Those loops are private, so each is used only if it gives what the public function gives. They
take float64 matrices, and give NaN with a warning where the public functions would raise.
"""

import importlib
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from twin.arrays import Floats

_Function = TypeVar("_Function", bound=Callable[..., object])
_EXAMPLE = np.array([[2.0, 0.3], [0.5, 1.0]])


def _unchecked(name: str, public: _Function, *example: Floats) -> _Function:
    try:
        loop: _Function = getattr(importlib.import_module("numpy.linalg._umath_linalg"), name)
        agrees = np.array_equal(np.asarray(loop(*example)), np.asarray(public(*example)))
    except (ImportError, AttributeError, TypeError, ValueError):
        return public
    return loop if agrees else public


solve: Callable[[Floats, Floats], Floats] = _unchecked(
    "solve1", np.linalg.solve, _EXAMPLE, _EXAMPLE[0]
)
"""For one matrix and one vector."""
det: Callable[[Floats], float] = _unchecked("det", np.linalg.det, _EXAMPLE)
