"""Intrinsics, from files as OpenCV and the tools around it write them."""

import json

import cv2
import numpy as np
import pytest

from twin.control.table.lens import Lens, read_lens
from twin.errors import TwinError

MATRIX = np.array([[610.5, 0, 322.25], [0, 612, 236.5], [0, 0, 1]])
DISTORTION = (-0.21, 0.05, 0.001, -0.002, 0.0)
LENS = Lens((610.5, 612, 322.25, 236.5), DISTORTION)
SAMPLE = {"image_width": 640, "image_height": 480, "camera_matrix": MATRIX}
SAMPLE |= {"distortion_coefficients": np.array([DISTORTION]).T}
ROS = f"""image_width: 640
image_height: 480
camera_matrix: {{rows: 3, cols: 3, data: {MATRIX.ravel().tolist()}}}
distortion_model: plumb_bob
distortion_coefficients: {{rows: 1, cols: 5, data: {list(DISTORTION)}}}
"""


def written(path, values, flags=0):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE | flags)
    storage.write("calibration_time", "Mon 3 Mar 2025 10:15:00")
    storage.writeComment("flags: +fix_k4")
    for key, value in values.items():
        storage.write(key, value)
    storage.write("image_points", np.ones((12, 54, 2), np.float32))
    storage.release()
    return path


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
@pytest.mark.parametrize("flags", [0, cv2.FILE_STORAGE_BASE64])
def test_each_of_opencvs_formats_gives_the_lens_however_it_was_saved(tmp_path, suffix, flags):
    path = written(tmp_path / f"camera.{suffix}", SAMPLE, flags)
    assert read_lens(path) == LENS
    resaved = tmp_path / "é.txt"
    resaved.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert read_lens(resaved) == LENS


def test_other_tools_names_and_layouts(tmp_path):
    path = written(
        tmp_path / "a.xml", {"cameraMatrix": MATRIX, "dist_coeffs": np.array(DISTORTION)}
    )
    size = "<cameraResolution>640 480</cameraResolution></opencv_storage>"
    interactive = path.read_text().replace("</opencv_storage>", size)
    version_4 = written(tmp_path / "a.yml", SAMPLE).read_text().partition("\n")[2]
    script = json.dumps({"mtx": MATRIX.tolist(), "dist": [DISTORTION]})
    for text in (interactive, f"%YAML:1.0\n{version_4}", ROS, script):
        path.write_text(text)
        assert read_lens(path) == LENS, text


def test_a_wide_calibration_is_cropped_as_the_driver_crops_its_pictures(tmp_path):
    from hardware.camera.driver import _fit

    matrix = np.array([[1400, 0, 975.0], [0, 1400, 530], [0, 0, 1]])
    wide = SAMPLE | {"image_width": 1920, "image_height": 1080, "camera_matrix": matrix}
    lens = read_lens(written(tmp_path / "wide.yml", wide))
    ray, picture = np.array([0.25, -0.15, 1]), np.zeros((1080, 1920), np.uint8)
    cv2.circle(picture, (matrix @ ray)[:2].round().astype(int).tolist(), 20, 255, -1)
    moments = cv2.moments(_fit(picture, (640, 480)))
    seen = np.array([moments["m10"], moments["m01"]]) / moments["m00"]
    np.testing.assert_allclose((lens.matrix @ ray)[:2], seen, atol=0.05)


def test_bending_undoes_straightening():
    pixels = np.random.default_rng(0).uniform(0, (640, 480), (200, 2))
    straight = LENS.straighten(pixels)
    assert np.abs(straight - pixels).max() > 15
    np.testing.assert_allclose(LENS.bend(straight), pixels, atol=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROS.replace("plumb_bob", "equidistant"), "fisheye"),
        (ROS.replace("322.25", "960"), "does not suit 640×480"),
        (ROS.replace("610.5", "610,5"), "should be 9 numbers"),
        (ROS.replace("610.5", ".nan"), "should be 9 numbers"),
        (ROS.replace("610.5", "0"), "should read fx 0 cx"),
        (ROS.replace("camera_matrix", "other"), "lacks camera_matrix"),
        ("<opencv_storage><camera_matrix>", "cut short"),
        ("<a>" * 50_000, "nested too deeply"),
        ("%YAML:1.0\n---\n" + "a: " * 50_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_would_mislead_is_refused(tmp_path, text, message):
    (path := tmp_path / "camera.yml").write_text(text)
    with pytest.raises(TwinError, match=message):
        read_lens(path)
