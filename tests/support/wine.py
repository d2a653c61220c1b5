"""The Windows Python that tests/wine/run sets up."""

import os
import subprocess
from pathlib import Path

from tests.support.portable import ROOT, python

HOME = Path(os.environ.get("TWIN_WINE", ""))
VARIABLES = {
    "WINEPREFIX": str(HOME / "prefix"),
    "WINEDEBUG": "-all",
    "WINEDLLOVERRIDES": "mscoree,mshtml=;ucrtbase=n,b",
    "PYTHONPATH": f"Z:{ROOT}",
}


def wine(*arguments, variables=None, **options):
    given = {"executable": "wine", "variables": VARIABLES | (variables or {}), "cwd": ROOT}
    return python(HOME / "py/python.exe", *arguments, **given | options)


def completes(*arguments, **options):
    """What it printed."""
    with wine(*arguments, stderr=subprocess.STDOUT, **options) as process:
        try:
            said = process.communicate(timeout=900)[0].decode("cp1252", "replace")
        finally:
            process.kill()
    assert process.returncode == 0, said
    return said
