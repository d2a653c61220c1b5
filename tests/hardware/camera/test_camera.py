import time
from contextlib import closing

import numpy as np
import pytest

from hardware.camera.driver import OpenCVCamera, without_secrets
from hardware.camera.emulator import MjpegServer
from twin.errors import DeviceFault, TwinError

pytestmark = pytest.mark.realtime
RED, BLUE = (200, 30, 30), (30, 30, 200)


def plain(colour, shape=(480, 640)):
    return np.full((*shape, 3), colour, np.uint8)


@pytest.fixture
def server():
    with closing(MjpegServer()) as server:
        server.publish(plain(RED))
        yield server


def test_the_frame_is_the_newest_and_rgb_however_long_nobody_looked(server):
    with closing(OpenCVCamera(server.address)) as camera:
        np.testing.assert_allclose(camera.frame(), plain(RED), atol=4)
        time.sleep(0.2)
        server.publish(plain(BLUE))
        time.sleep(0.5)
        np.testing.assert_allclose(camera.frame(), plain(BLUE), atol=4)


def test_a_wide_picture_is_cropped_and_not_squeezed(server, caplog):
    wide = plain(RED, (360, 640))
    wide[120:240, 260:380] = BLUE
    server.publish(wide)
    with closing(OpenCVCamera(server.address)) as camera:
        square = camera.frame()[..., 2] > 115
    assert square.shape == (480, 640)
    assert square[240].sum() == pytest.approx(160, abs=3)
    assert square[:, 320].sum() == pytest.approx(160, abs=3)
    assert "cropped" in caplog.text


@pytest.mark.parametrize("fail", [lambda server: server.inject("frozen"), MjpegServer.close])
def test_a_dead_stream_is_a_fault_that_shows_no_password(server, fail, capfd):
    with closing(OpenCVCamera(server.address.replace("//", "//lab:hunter2@"))) as camera:
        camera.check()
        fail(server)
        time.sleep(0.5)
        with pytest.raises(DeviceFault, match=r"127\.0\.0\.1") as fault:
            camera.frame()
        with pytest.raises(DeviceFault):
            camera.check()
    assert "hunter2" not in str(fault.value) + capfd.readouterr().err


def test_what_is_no_camera_names_the_setting(server, tmp_path, capfd):
    server.close()
    for address in (server.address + "?pwd=hunter2", str(tmp_path), "", "x" * 5000):
        with pytest.raises(TwinError, match=r"camera\.address") as error:
            OpenCVCamera(address)
        assert error.value.exit_status == 2
        assert "hunter2" not in str(error.value) + capfd.readouterr().err


@pytest.mark.parametrize(
    "address",
    [
        "rtsp://lab:a@secret/b@127.0.0.1/live",
        "http://127.0.0.1/video?user=lab&pwd=secret",
        "http://127.0.0.1/video?pwd=a@secret",
        "rtsp://127.0.0.1/user=lab_password=secret_channel=1",
        "lab:secret@127.0.0.1",
    ],
)
def test_passwords_are_hidden_wherever_cameras_take_them(address):
    assert "secret" not in without_secrets(address)
