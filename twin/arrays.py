"""Names for the arrays that pass between the parts."""

import importlib
from contextlib import AbstractContextManager
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.int_]
Image = NDArray[np.uint8]
"""Height × width × RGB."""


def one_thread(with_scipy: bool = True) -> AbstractContextManager[object]:
    """The matrices are small: more threads only add jitter, and change the last digits.

    SciPy has a BLAS of its own, and only a library that is loaded can be limited.
    """
    if with_scipy:
        importlib.import_module("scipy.linalg")
    return cast(AbstractContextManager[object], threadpool_limits(1))
