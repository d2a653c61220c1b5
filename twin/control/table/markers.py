"""Finds where the camera is from the sheet's ArUco markers, and its lens too if that is unknown."""

import math
import statistics
from collections.abc import Mapping

import cv2
import numpy as np

from twin.arrays import Floats, Image
from twin.control.robot import View
from twin.control.table import sheet
from twin.control.table.lens import Lens
from twin.errors import TwinError

# A marker whose corners miss the fit by more, in pixels, is partly covered or out of place.
_MISFIT = 1.5
_CORNER_NOISE = 0.3
_USUAL_FOV = math.radians(45)
# How far an unknown lens's f, cx, cy and k1, and the corners' inset, may be from the usual ones.
_SPREADS = np.array([150, 10, 10, 0.15, 1])
_ROUNDS = 12
# A far marker's cells are three pixels high, which the detector reads better when enlarged.
_ZOOM = 2
# Wider than any black part of a marker in the picture.
_WHITE_AROUND = np.ones((41, 41), np.uint8)
# Pixels by which a marker may seem to move while it and the camera stand still.
_UNMOVED = 0.6


def find_markers(image: Image) -> dict[int, Floats]:
    """The four corners of each of the sheet's markers that is in view, in pixels."""
    options = cv2.aruco.DetectorParameters()
    options.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
    dictionary = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    options.cornerRefinementWinSize, options.relativeCornerRefinmentWinSize = 3 * _ZOOM, 0.6
    options.adaptiveThreshWinSizeMin = options.adaptiveThreshWinSizeStep = 16
    options.adaptiveThreshWinSizeMax, options.adaptiveThreshConstant = 48, 20
    options.perspectiveRemovePixelPerCell, options.perspectiveRemoveIgnoredMarginPerCell = 8, 0.3
    grey = _without_shadows(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY))
    grey = cv2.resize(grey, None, fx=_ZOOM, fy=_ZOOM, interpolation=cv2.INTER_CUBIC)
    corners, numbers, _ = cv2.aruco.ArucoDetector(dictionary, options).detectMarkers(grey)
    listed = [] if numbers is None else numbers.ravel().tolist()
    return {
        number: (found.reshape(4, 2).astype(float) + 0.5) / _ZOOM - 0.5
        for number, found in zip(listed, corners, strict=True)
        if number < len(sheet.ARUCO_MARKERS) and listed.count(number) == 1
    }


def _without_shadows(grey: Image) -> Image:
    white = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_CLOSE, _WHITE_AROUND)
    return np.asarray(cv2.divide(grey, cv2.max(white, 1), scale=230))


def have_moved(now: Mapping[int, Floats], before: Mapping[int, Floats]) -> bool:
    """Also if the two have no marker in common."""
    shifts = [math.hypot(*(now[n] - before[n]).mean(axis=0)) for n in now.keys() & before.keys()]
    return not shifts or statistics.median_low(shifts) > _UNMOVED


def view_from(
    markers: Mapping[int, Floats],
    size: tuple[int, int],
    lens: Lens | None,
    placement: sheet.Placement,
    table_height: float,
) -> View:
    """Raises TwinError unless enough markers are in view, and they agree."""
    left = dict(markers)
    if not _span_the_sheet(left):
        seen = ", ".join(map(str, sorted(markers))) or "none"
        raise TwinError(
            f"Of the sheet's six markers the camera sees {seen}, and it needs three, from both "
            "sides. Uncover them, check the focus and the light, and switch off any mirror mode."
        )
    while _span_the_sheet(left):
        corners = [sheet.square(sheet.ARUCO_MARKERS[number], sheet.ARUCO_SIDE) for number in left]
        flat = placement.to_robot(np.vstack(corners))
        points = np.column_stack([flat, np.full(len(flat), table_height)])
        view, misses = _fit(points, np.vstack(list(left.values())), size, lens)
        by_marker = misses.reshape(-1, 4).mean(axis=1)
        if by_marker.max() < _MISFIT:
            return view
        if len(left) <= 4:  # Three alone can be made to fit almost any lens.
            break
        del left[list(left)[int(by_marker.argmax())]]
    raise TwinError(
        "The sheet's markers do not lie as they were printed. Flatten the sheet and check its "
        f"seams{', and that camera.intrinsics is of this camera' if lens else ''}."
    )


def _span_the_sheet(markers: dict[int, Floats]) -> bool:
    return len(markers) >= 3 and len({number % 2 for number in markers}) == 2


def _fit(
    points: Floats, pixels: Floats, size: tuple[int, int], lens: Lens | None
) -> tuple[View, Floats]:
    """Gauss-Newton on the pose, the lens, and how far blur has drawn the corners inward.

    One picture says little of some lenses, and then the usual lens prevails.
    """
    usual = np.array([size[1] / 2 / math.tan(_USUAL_FOV / 2), size[0] / 2, size[1] / 2, 0, 0])
    outward = (by_marker := pixels.reshape(-1, 4, 2)) - by_marker.mean(axis=1, keepdims=True)
    outward = (outward / np.linalg.norm(outward, axis=2, keepdims=True)).reshape(-1, 2)

    def project(values: Floats) -> tuple[Lens, Floats, Floats]:
        focal, cx, cy, k1, inset = values[6:].tolist()
        used = lens or Lens((focal, focal, cx, cy), (k1, 0, 0, 0, 0))
        pose, bending = (values[:3], values[3:6]), np.array(used.distortion)
        seen, slopes = cv2.projectPoints(points, *pose, used.matrix, bending)
        of_lens = np.column_stack([slopes[:, 6] + slopes[:, 7], slopes[:, 8:11]]) * (not lens)
        slopes = np.column_stack([slopes[:, :6], of_lens, -outward.ravel()])
        return used, pixels + inset * outward - seen.reshape(-1, 2), slopes

    first = project(np.array([0, 0, 0, 0, 0, 1, *usual]))[0]
    _, turn, shift = cv2.solvePnP(points, pixels, first.matrix, np.array(first.distortion))
    values = np.concatenate([turn.ravel(), shift.ravel(), usual])
    beliefs = np.eye(len(values))[6:] * (_CORNER_NOISE / _SPREADS)[:, None]
    for _ in range(_ROUNDS):
        _, misses, slopes = project(values)
        # A shadow's edge can drag one corner far off, so a large miss counts for less.
        trust = (1 + (misses**2).sum(axis=1) / (2 * _CORNER_NOISE) ** 2).repeat(2) ** -0.5
        wanted = np.concatenate([trust * misses.ravel(), beliefs[:, 6:] @ (usual - values[6:])])
        values += np.linalg.lstsq(np.vstack([trust[:, None] * slopes, beliefs]), wanted)[0]
    used, misses, _ = project(values)
    rotation = cv2.Rodrigues(values[:3])[0]
    eye = -rotation.T @ values[3:6]
    view = View(
        tuple(eye),
        tuple(eye + rotation[2]),
        up=tuple(-rotation[1]),
        size=size,
        lens=used.pinhole,
        distortion=used.distortion,
    )
    return view, np.linalg.norm(misses, axis=1)
