import os
from pathlib import Path

import pytest

# Small matrices gain nothing from threads, and parallel test workers would fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and references that lies beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the real recordings in ../shared/data are absent")
    return SHARED
