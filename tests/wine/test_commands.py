"""The portable tests, and whole commands, on a Windows Python."""

import json
import secrets
import shutil
from contextlib import closing

import numpy as np
import pytest

from hardware.camera.emulator import MjpegServer
from tests.support.portable import ROOT, python
from tests.support.rtp import RtpCamera, description
from tests.support.runs import SMALL, decisions, summary_in, words
from tests.support.wine import HOME, VARIABLES, completes, wine
from twin import run_scenario


@pytest.fixture(scope="module")
def physics():
    """The variables with which PyBullet's calls reach a server outside Wine."""
    key = {"BRIDGE_KEY": secrets.token_hex(16)}
    variables = key | {"WINEPREFIX": VARIABLES["WINEPREFIX"]}
    with python("-m", "tests.support.bullet_server", variables=variables) as server:
        port = server.stdout.readline().decode().strip()
        yield key | {"BRIDGE_PORT": port, "PYTHONPATH": f"Z:{ROOT};Z:{ROOT}/tests/wine/bridge"}
        server.kill()


@pytest.fixture
def folder():
    """A folder by its Windows name, and by its name here."""
    name = f"lab {secrets.token_hex(3)} Zoë"
    (place := HOME / "prefix/drive_c" / name).mkdir()
    yield f"C:\\{name}", place
    shutil.rmtree(place)


def twin(*line, **options):
    return completes("-m", "twin", *line, **options)


def test_the_portable_tests_pass():
    said = completes("-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/portable")
    assert " passed" in said and "skipped" not in said


def test_the_main_job_decides_as_on_linux_and_its_run_can_be_used(physics, folder, tmp_path):
    (there, here), settings = folder, SMALL | {"trials": 2}
    line = words(settings | {"scenario": "pick_place", "report": True})
    twin("run", *line, rf"out={there}\run", variables=physics)
    trials = summary_in(here / "run")["trials"]
    on_linux = run_scenario("pick_place", out=tmp_path, **settings)
    assert [(trial["intended"], trial["decoded"]) for trial in trials] == decisions(on_linux)
    assert [trial["success"] for trial in trials] == [t["success"] for t in on_linux.trials]
    assert b"<img" in (here / "run/report.html").read_bytes()

    twin("export", rf"{there}\run", rf"out={there}\EEG.fif", variables=physics)
    labels = rf"eeg.labels={there}\EEG.fif=left:left,right:right"
    said = twin("evaluate", rf"{there}\*.fif", labels, "report=false", "--json")
    assert json.loads(said[said.index("{") :])["synthetic"]


def test_without_pybullet_a_run_says_how_to_get_it():
    with wine("-m", "twin.run", "scenario=pick_place") as run:
        errors = run.communicate()[1].decode("cp1252")
    assert run.returncode == 2 and "environment.yml" in errors and "Traceback" not in errors


BRIGHTNESS = """
import sys
from contextlib import closing
from hardware.camera.driver import OpenCVCamera
with closing(OpenCVCamera(sys.argv[1])) as camera:
    print(round(camera.frame().mean()))
"""


def test_a_cameras_url_is_read():
    with closing(MjpegServer()) as camera:
        camera.publish(np.full((480, 640, 3), 100, np.uint8))
        assert abs(int(completes("-c", BRIGHTNESS, camera.address)) - 100) < 3


def test_a_pushed_stream_is_read_through_its_sdp_file(folder):
    there, here = folder
    with closing(RtpCamera((126, 128, 128))) as camera:
        (here / "go1.sdp").write_text(description(camera.port))
        assert abs(int(completes("-c", BRIGHTNESS, rf"{there}\go1.sdp")) - 128) < 4
