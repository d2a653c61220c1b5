"""Finds the disk and the targets in a picture: colours, contours, centroids and a homography."""

from dataclasses import dataclass

import cv2
import numpy as np

from scenarios.pick_place import table
from twin.arrays import Floats, Image
from twin.control.arm_model import ArmModel
from twin.errors import TwinError
from twin.settings.model import Settings
from twin.tasks.user_side import quarter_turns, turned

# OpenCV's hues run from 0 to 180. Hue and saturation hardly change with the light.
_HUES = {
    "red": (-10, 7),
    "orange": (8, 21),
    "yellow": (22, 38),
    "green": (45, 78),
    "cyan": (80, 102),
    "disk": (104, 135),
    "magenta": (138, 168),
}
_LEAST_SATURATION = 120
_LEAST_PIXELS = 30
# How much of its true area a shape may show. A partly hidden one has a false centre.
_AREA_RANGE = (0.85, 1.5)
_AREAS = {
    "disk": np.pi * table.DISK_RADIUS**2,
    **dict.fromkeys(table.TARGETS, np.pi * table.TARGET_RADIUS**2),
}


class NotSeen(TwinError):
    def __init__(self, name: str, how: str = "not in the picture") -> None:
        what = (
            "blue disk" if name == "disk" else f"{name} {'target' if name in _AREAS else 'marker'}"
        )
        super().__init__(f"The {what} is {how}. Uncover it, and check the camera and the light.")


@dataclass(frozen=True)
class Sighting:
    items: dict[str, Floats]
    """The centres of the disk and both targets on the table, in the robot's frame."""
    outlines: dict[str, Floats]
    """Of items and markers, in pixels."""
    homography: Floats
    """From pixels to the table."""


def locate(image: Image, model: ArmModel) -> Sighting:
    """Raises NotSeen unless all four markers, both targets and the disk are in plain view."""
    smooth = cv2.GaussianBlur(image, (5, 5), 1.0)
    hsv = cv2.cvtColor(smooth, cv2.COLOR_RGB2HSV)
    # In the dark, noise has any hue at all.
    darkest = int(0.35 * np.percentile(hsv[::8, ::8, 2], 75))
    masks = {name: _mask(hsv, hues, darkest) for name, hues in _HUES.items()}
    markers = table.marker_positions(model)
    outlines = {name: _outline(name, masks[name]) for name in (*markers, "disk")}
    for name in table.TARGETS:
        outlines[name] = _outline(name, masks[name])

    in_image = np.array([_centroid(outlines[name]) for name in markers])
    on_table = np.array(list(markers.values()))
    homography, _ = cv2.findHomography(in_image, on_table)
    if homography is None:
        raise TwinError("The four markers do not span the table. Check where they are.")
    flat = {name: _transform(outline, homography) for name, outline in outlines.items()}
    for name, outline in flat.items():
        share = _area(outline) / _AREAS.get(name, table.MARKER_SIDE**2)
        # The disk's side adds to its outline.
        if not _AREA_RANGE[0] < share < _AREA_RANGE[1] + 0.4 * (name == "disk"):
            raise NotSeen(name, f"partly hidden or mistaken (it shows {share:.0%} of its size)")
    items = {name: _centroid(flat[name]) for name in _AREAS}
    items["disk"] = _without_parallax(items["disk"], in_image, on_table, image)
    return Sighting(items, outlines, homography)


def _mask(hsv: Image, hues: tuple[int, int], darkest: int) -> Image:
    low, high = hues
    mask = cv2.inRange(hsv, (max(low, 0), _LEAST_SATURATION, darkest), (high, 255, 255))
    if low < 0:
        mask |= cv2.inRange(hsv, (180 + low, _LEAST_SATURATION, darkest), (180, 255, 255))
    # Where two colours meet, a thin line of a third appears.
    return cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))


def _outline(name: str, mask: Image) -> Floats:
    """The convex hull of the largest patch, so that a disk on a target's rim takes no bite."""
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    largest = max(contours, key=cv2.contourArea, default=None)
    if largest is None or cv2.contourArea(largest) < _LEAST_PIXELS:
        raise NotSeen(name)
    # Contours run through the middle of the outermost pixels, half a pixel inside the edge.
    edge = largest + np.array([[0.5, 0], [-0.5, 0], [0, 0.5], [0, -0.5]])
    return cv2.convexHull(edge.reshape(-1, 2).astype(np.float32))[:, 0].astype(float)


def _transform(points: Floats, homography: Floats) -> Floats:
    return cv2.perspectiveTransform(points[None], homography)[0]


def _area(outline: Floats) -> float:
    return float(cv2.contourArea(outline.astype(np.float32)))


def _centroid(outline: Floats) -> Floats:
    moments = cv2.moments((1000 * outline).astype(np.float32))
    return np.array([moments["m10"], moments["m01"]]) / moments["m00"] / 1000


def _without_parallax(seen: Floats, in_image: Floats, on_table: Floats, image: Image) -> Floats:
    """The disk's middle is above the table, so it seems further from the camera than it is.

    The shift is about 2 mm, for which a rough guess at the lens is enough.
    """
    height, width = image.shape[:2]
    focal = height / 2 / np.tan(np.radians(table.CAMERA_FOV / 2))
    lens = np.array([[focal, 0, width / 2], [0, focal, height / 2], [0, 0, 1]])
    corners = np.column_stack([on_table, np.zeros(4)])
    _, rotation, translation = cv2.solvePnP(corners, in_image, lens, None, flags=cv2.SOLVEPNP_IPPE)
    eye = -cv2.Rodrigues(rotation)[0].T @ translation[:, 0]
    if not eye[2] > 0.1:
        raise TwinError(
            "The markers are mirrored. Seen from the robot, cyan is far left, orange far right, "
            "magenta near left and yellow near right. Switch off the camera's mirror mode."
        )
    return seen + (eye[:2] - seen) * (table.DISK_HEIGHT / 2) / eye[2]


def _to_pixels(points: Floats, sighting: Sighting) -> Floats:
    return _transform(points, np.linalg.inv(sighting.homography))


def _rightward(sighting: Sighting) -> Floats:
    start, end = _to_pixels(sighting.items["disk"] - [[0, 0], [0, 0.1]], sighting)
    return np.asarray(end - start)


def right_in_picture(image: Image, model: ArmModel) -> Floats:
    """Across and down: the way to the user's right, wherever the camera stands."""
    return _rightward(locate(image, model))


def annotate(image: Image, sighting: Sighting) -> Image:
    """The picture from the user's side, with each outline and each item's position in mm."""
    picture, ink = image.copy(), (20, 28, 40)
    for outline in sighting.outlines.values():
        cv2.polylines(picture, [np.int32(outline * 16)], True, ink, 1, cv2.LINE_AA, shift=4)
    for x, y in _to_pixels(np.array(list(sighting.items.values())), sighting):
        cv2.drawMarker(picture, (round(x), round(y)), (255, 255, 255), cv2.MARKER_CROSS, 9)
    picture = turned(picture, quarter_turns(*_rightward(sighting)))
    for row, (name, centre) in enumerate(sighting.items.items()):
        side = "left" if centre is table.target_on("left", sighting.items) else "right"
        label = name if name == "disk" else f"{side} ({name})"
        cv2.rectangle(picture, (6, 6 + 22 * row), (256, 28 + 22 * row), (255, 255, 255), -1)
        text = f"{label}: {1000 * centre[0]:.0f}, {1000 * centre[1]:.0f} mm"
        cv2.putText(
            picture, text, (12, 22 + 22 * row), cv2.FONT_HERSHEY_SIMPLEX, 0.5, ink, 1, cv2.LINE_AA
        )
    return picture


def centres(image: Image, model: ArmModel, settings: Settings) -> dict[str, Floats]:
    """For `ArmController.find`: the disk, and the targets by the class that chooses each."""
    items, top = locate(image, model).items, model.table_height
    targets = {side: np.append(table.target_on(side, items), top) for side in ("left", "right")}
    return {"disk": np.append(items["disk"], top + table.DISK_HEIGHT / 2), **targets}


def describe(image: Image, model: ArmModel) -> str:
    """For `twin doctor`."""
    items = locate(image, model).items
    places = [f"{name} at {1000 * x:.0f}, {1000 * y:.0f} mm" for name, (x, y) in items.items()]
    return f"All markers are in view; {'; '.join(places)}."
