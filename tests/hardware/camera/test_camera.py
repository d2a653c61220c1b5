import os
import time
from contextlib import closing

import numpy as np
import pytest

from hardware.camera.driver import OpenCVCamera, without_secrets
from hardware.camera.emulator import MjpegServer
from tests.support.arms import eventually
from tests.support.rtp import RtpCamera, description, free_port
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


def test_an_rtp_stream_is_joined_through_its_sdp_file_however_that_was_saved(tmp_path):
    path, options = tmp_path / "onboard camera.SDP", os.environ.copy()
    with closing(RtpCamera(yuv=(81, 90, 240))) as stream:
        path.write_text(description(stream.port), "utf-16", newline="\r\n")
        with closing(OpenCVCamera(str(path))) as camera:
            np.testing.assert_allclose(camera.frame(), plain((255, 0, 0)), atol=4)
            stream.yuv = (41, 240, 110)
            eventually(lambda: camera.frame()[0, 0, 2] > 250)
            stream.close()
            with pytest.raises(DeviceFault, match="stopped sending"):
                eventually(camera.check)
    assert os.getenv("OPENCV_FFMPEG_CAPTURE_OPTIONS") == options.get(
        "OPENCV_FFMPEG_CAPTURE_OPTIONS"
    )


@pytest.mark.parametrize(
    ("without", "said"),
    [("m=", "m=video"), ("c=", "c=IN IP4"), ("a=", "a=rtpmap:96"), ("#", "No pictures reach")],
)
def test_a_faulty_sdp_file_or_a_missing_stream_is_explained(tmp_path, monkeypatch, without, said):
    monkeypatch.setattr("hardware.camera.driver.KEY_FRAME_SECONDS", 0.2)
    lines = description(free_port()).splitlines(keepends=True)
    (path := tmp_path / "go1.sdp").write_text("".join(x for x in lines if x[:2] != without))
    with pytest.raises(TwinError, match=said):
        OpenCVCamera(str(path))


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
