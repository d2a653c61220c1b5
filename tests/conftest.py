import os
from pathlib import Path

import pytest

from hardware.lsl.library import is_confined, keep_lsl_on_loopback

# Small matrices gain nothing from threads, and parallel test workers would fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Before any test module can import pylsl. A worker must not share its parent's session.
os.environ.pop("LSLAPICFG", None)
keep_lsl_on_loopback()

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and references that lies beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the real recordings in ../shared/data are absent")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def lsl_stays_on_loopback():
    """Without its configuration file, liblsl would search the whole network."""
    assert is_confined()
    yield
    assert is_confined()
