"""The printed sheet, read back from its PDF; and where touched crosses put it."""

import math
import re

import cv2
import matplotlib
import numpy as np
import pytest

from twin.cli.main import main
from twin.control.table import sheet
from twin.control.table.markers import find_markers
from twin.errors import TwinError

CROSSES = np.array(list(sheet.CROSSES.values()))
MM = 25.4 / 72


def test_a_fit_finds_any_placement_and_refuses_any_point_over_3_mm_off():
    rng = np.random.default_rng(0)
    for _ in range(100):
        truth = sheet.Placement(tuple(rng.uniform(-0.5, 0.5, 2)), rng.uniform(-1, 1))
        touched, cross = truth.to_robot(CROSSES), rng.integers(4)
        found = sheet.placement_from(touched)
        assert (*found.middle, found.turn) == pytest.approx((*truth.middle, truth.turn))
        way = rng.uniform(0, math.tau)
        slip = np.outer(np.arange(4) == cross, (math.cos(way), math.sin(way)))
        sheet.placement_from(touched + 0.002 * slip)
        with pytest.raises(TwinError, match="refused"):
            sheet.placement_from(touched + 0.0031 * slip)


def test_a_sheet_printed_to_fit_the_page_is_refused():
    with pytest.raises(TwinError, match="rulers"):
        sheet.placement_from(0.97 * CROSSES)


@pytest.mark.parametrize(("paper", "size"), [("a4", (297, 210)), ("letter", (279.4, 215.9))])
def test_the_pages_put_together_are_the_sheet_that_vision_expects(tmp_path, paper, size):
    with matplotlib.rc_context({"pdf.compression": 0}):
        assert main(["sheet", f"out={tmp_path / 'a.pdf'}", "--paper", paper]) == 0
    pdf = (tmp_path / "a.pdf").read_bytes().decode("latin-1")
    boxes = [box.split() for box in re.findall(r"/MediaBox \[ 0 0 (.*?) \]", pdf)]
    np.testing.assert_allclose(MM * np.array(boxes, float), [size] * 7, atol=0.01)
    pages = [page for page in pdf.split("endstream") if "W n" in page]
    pieces = []
    for page in pages[:6]:
        window = MM * np.array(re.search(r"\s(\S+) (\S+) (\S+) (\S+) re W n", page).groups(), float)
        assert (window[:2] > 10).all() and (window[:2] + window[2:] < np.subtract(size, 10)).all()
        piece = np.full((400, 600, 3), 255, np.uint8)  # Three pixels to the millimetre.
        fills = re.findall(r"(?m)(?:^\S+ \S+ [ml]\n|^h\n)+(?=\s*f\s)", page)
        for bar in max(fills, key=len).split("h")[:-1]:
            corners = MM * np.array(re.findall(r"(\S+) (\S+) [ml]", bar), float) - window[:2]
            low, high = (
                np.clip(3 * f(corners, 0), 0, None).round().astype(int) for f in (np.min, np.max)
            )
            piece[low[1] : high[1], low[0] : high[0]] = 0
        pieces.append(piece[::-1])
    whole = np.vstack([np.hstack(pieces[row : row + 2]) for row in (0, 2, 4)])
    found = find_markers(cv2.resize(whole, (400, 400), interpolation=cv2.INTER_AREA))
    assert sorted(found) == list(range(6))
    for number, pixels in found.items():
        expected = sheet.square(sheet.ARUCO_MARKERS[number], sheet.ARUCO_SIDE)
        np.testing.assert_allclose(199.5 - pixels[:, ::-1], 1000 * expected, atol=0.5)
