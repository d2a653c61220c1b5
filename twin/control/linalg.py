"""NumPy's own LAPACK loops, without the checks that take most of a small matrix's time.

Those loops are private, so each is used only if it gives what the public function gives. They
take float64 matrices, and give NaN with a warning where the public functions would raise.
"""

import importlib
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

from twin.arrays import Floats

_Arguments, _Result = ParamSpec("_Arguments"), TypeVar("_Result")
_EXAMPLE = np.array([[2.0, 0.3], [0.5, 1.0]])


def _unchecked(
    name: str,
    public: Callable[_Arguments, _Result],
    *example: _Arguments.args,
    **options: _Arguments.kwargs,
) -> Callable[_Arguments, _Result]:
    try:
        loop = getattr(importlib.import_module("numpy.linalg._umath_linalg"), name)
        ours, theirs = (np.hstack([each(*example, **options)]) for each in (loop, public))
    except (ImportError, AttributeError, TypeError, ValueError):
        return public
    return loop if np.array_equal(ours, theirs) else public


solve: Callable[[Floats, Floats], Floats] = _unchecked(
    "solve1", np.linalg.solve, _EXAMPLE, _EXAMPLE[0]
)
"""For one matrix and one vector."""
det: Callable[[Floats], float] = _unchecked("det", np.linalg.det, _EXAMPLE)
