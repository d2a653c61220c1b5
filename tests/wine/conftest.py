import os
import subprocess

import pytest

from tests.support.wine import wine


@pytest.fixture(scope="session", autouse=True)
def wine_is_up():
    """Wine's own services would otherwise belong to the first test's terminal and pipes."""
    if "TWIN_WINE" not in os.environ:
        pytest.skip("`make test-wine` runs these")
    script = "import sys; print(sys.platform, flush=True); sys.stdin.read()"
    # Wine's server writes at length when a serial port goes away, and would block on a pipe.
    with wine("-c", script, stderr=subprocess.DEVNULL) as idle:
        assert idle.stdout.readline().strip() == b"win32"
        yield
