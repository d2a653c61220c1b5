"""Finds the disk and the targets in a picture: colours, contours, centroids and a homography."""

import colorsys
import itertools
from contextlib import suppress
from dataclasses import dataclass

import cv2
import numpy as np

from scenarios.pick_place import table
from twin.arrays import Floats, Image
from twin.control.arm_model import ArmModel
from twin.control.table import sheet
from twin.control.table.lens import Lens
from twin.control.table.markers import find_markers, view_from
from twin.control.table.sight import Sight, Spots
from twin.control.table.stored import Colour
from twin.control.vision import balanced, lens_of, pose_of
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
# As a share of the table's brightness. Green in deep shade is not much brighter.
_DARKEST = 0.18
_ROUND, _MISSHAPEN = 0.74, 0.35
_MOST_CHOICES = 5
_SLACK = 0.02
_MARKERS = np.array(list(sheet.COLOUR_MARKERS.values()))
# How much of its true area a shape may show. A partly hidden one has a false centre.
_AREA_RANGE = (0.85, 1.5)
_AREAS = {
    "disk": np.pi * table.DISK_RADIUS**2,
    **dict.fromkeys(table.TARGETS, np.pi * table.TARGET_RADIUS**2),
}


class NotSeen(TwinError):
    def __init__(self, name: str, how: str = "not in the picture") -> None:
        super().__init__(
            f"The {_called(name)} is {how}. Uncover it, and check the camera and the light. If "
            "its colour is off, run `twin colours`."
        )


def _called(name: str) -> str:
    return "blue disk" if name == "disk" else f"{name} {'target' if name in _AREAS else 'marker'}"


@dataclass(frozen=True)
class Sighting:
    items: dict[str, Floats]
    """The centres of the disk and both targets on the table, in the robot's frame."""
    outlines: dict[str, Floats]
    """Of items and markers, in pixels."""
    rightward: Floats
    """Across and down in the picture: the way to the robot's right."""


@dataclass(frozen=True)
class _Plane:
    lens: Lens
    homography: Floats
    """From pixels without distortion to the table."""
    eye: Floats
    """The camera's x and y, and its height over the table."""

    def on_table(self, pixels: Floats) -> Floats:
        return _transform(self.lens.straighten(pixels), self.homography)


def locate(image: Image, sight: Sight) -> Sighting:
    """Raises TwinError unless the markers, both targets and the disk are in plain view."""
    patches = _patches(image, sight)
    plane, outlines = _plane(image, patches, sight)
    outlines |= {name: _round_patch(name, patches[name], plane, sight) for name in _AREAS}
    items = {name: _centroid(plane.on_table(outlines[name])) for name in _AREAS}
    # The disk's middle is above the table, so it seems further from the camera than it is.
    items["disk"] += (plane.eye[:2] - items["disk"]) * (table.DISK_HEIGHT / 2) / plane.eye[2]
    return Sighting(items, outlines, _rightward(plane, items["disk"]))


def _names(sight: Sight) -> list[str]:
    return [name for name in _HUES if name in _AREAS or sight.markers != "aruco"]


def _patches(image: Image, sight: Sight) -> dict[str, list[Floats]]:
    hsv = cv2.cvtColor(cv2.GaussianBlur(balanced(image), (5, 5), 1.0), cv2.COLOR_RGB2HSV)
    # In the dark, noise has any hue at all.
    darkest = _DARKEST * float(np.percentile(hsv[::8, ::8, 2], 75))
    return {
        name: _outlines(_mask(hsv, name, sight.colours.get(name), darkest))
        for name in _names(sight)
    }


def _mask(hsv: Image, name: str, sampled: Colour | None, darkest: float) -> Image:
    (low, high), palest = _HUES[name], _LEAST_SATURATION
    if sampled:
        hue, saturation, value = colorsys.rgb_to_hsv(*sampled)
        middle, spread = round(180 * hue), (high - low) // 2
        low, high = middle - spread, middle + spread
        palest = round(255 * saturation / 2)  # At its edge, it is mixed with white half and half.
        darkest *= min(1, value / 0.7)
    mask = np.zeros(hsv.shape[:2], np.uint8)
    for turn in (-180, 0, 180):
        if low + turn < 180 and high + turn >= 0:
            least, most = (max(low + turn, 0), palest, int(darkest)), (high + turn, 255, 255)
            mask |= cv2.inRange(hsv, least, most)
    # Where two colours meet, a thin line of a third appears.
    return cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))


def _outlines(mask: Image) -> list[Floats]:
    """Convex hulls, so that a disk on a target's rim takes no bite. The largest is first."""
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    large = [contour for contour in contours if cv2.contourArea(contour) >= _LEAST_PIXELS]
    # Contours run through the middle of the outermost pixels, half a pixel inside the edge.
    outward = np.array([[0.5, 0], [-0.5, 0], [0, 0.5], [0, -0.5]])
    return [
        cv2.convexHull((contour + outward).reshape(-1, 2).astype(np.float32))[:, 0].astype(float)
        for contour in sorted(large, key=cv2.contourArea, reverse=True)
    ]


def _plane(
    image: Image, patches: dict[str, list[Floats]], sight: Sight
) -> tuple[_Plane, dict[str, Floats]]:
    """How the camera sees the table, and the outlines of the markers that show it."""
    size, top = (image.shape[1], image.shape[0]), sight.model.table_height
    if sight.markers == "aruco":
        corners = sight.markers_in(image)
        view = view_from(corners, size, sight.lens, sight.placement, top)
        eye, lens = np.subtract(view.eye, (0, 0, top)), lens_of(view)
        seeing = lens.matrix @ pose_of(view) @ np.column_stack([*np.eye(3)[:2], -eye])
        return _Plane(lens, np.linalg.inv(seeing), eye), {str(n): c for n, c in corners.items()}
    # The lens matters only for the disk's height, which shifts it by 2 mm. A guess is enough.
    focal = size[1] / 2 / np.tan(np.radians(table.CAMERA_FOV / 2))
    lens = sight.lens or Lens((focal, focal, size[0] / 2, size[1] / 2))
    try:
        outlines = _colour_markers(patches, lens)
    except NotSeen:
        if len(find_markers(image)) > 1:
            raise TwinError("The table has the ArUco sheet. Set table.markers=aruco.") from None
        raise
    in_image = np.array([_centroid(lens.straighten(outline)) for outline in outlines.values()])
    on_table = sight.placement.to_robot(_MARKERS)
    points = np.column_stack([on_table, np.zeros(4)])
    _, turn, shift = cv2.solvePnP(points, in_image, lens.matrix, None, flags=cv2.SOLVEPNP_IPPE)
    eye = -cv2.Rodrigues(turn)[0].T @ shift[:, 0]
    if not eye[2] > 0.1:
        raise TwinError(
            "The markers are mirrored. Seen from the robot, cyan is far left, orange far right, "
            "magenta near left and yellow near right. Switch off the camera's mirror mode."
        )
    return _Plane(lens, cv2.findHomography(in_image, on_table)[0], eye), outlines


def _colour_markers(patches: dict[str, list[Floats]], lens: Lens) -> dict[str, Floats]:
    """The four patches under whose homography each is most nearly a square of the right size."""
    choices = []
    for name in sheet.COLOUR_MARKERS:
        if not patches[name]:
            raise NotSeen(name)
        pairs = [(each, lens.straighten(each)) for each in patches[name][:_MOST_CHOICES]]
        choices.append([(*pair, _centroid(pair[1])) for pair in pairs])
    fits = []
    for four in itertools.product(*choices):
        outlines, straight, middles = zip(*four, strict=True)
        homography = cv2.getPerspectiveTransform(*np.array([middles, _MARKERS], np.float32))
        flat = [_transform(each, homography) / sheet.COLOUR_SIDE for each in straight]
        misfits = [
            max(*np.abs(np.ptp(each, axis=0) - 1), abs(_area(each) - 1) / 2) for each in flat
        ]
        fits.append((sum(misfits), misfits, flat, outlines))
    _, misfits, flat, outlines = min(fits, key=lambda fit: fit[0])
    for misfit, name, each in sorted(zip(misfits, sheet.COLOUR_MARKERS, flat, strict=True))[::-1]:
        if not (_AREA_RANGE[0] < _area(each) < _AREA_RANGE[1] and misfit < _MISSHAPEN):
            raise NotSeen(name, _mistaken(_area(each)))
    return dict(zip(sheet.COLOUR_MARKERS, outlines, strict=True))


def _round_patch(name: str, outlines: list[Floats], plane: _Plane, sight: Sight) -> Floats:
    """The one that is round and of the right size. One within reach goes before the others."""
    if not outlines:
        raise NotSeen(name)
    flat = [plane.on_table(outline) for outline in outlines]
    shares = [_area(each) / _AREAS[name] for each in flat]
    # The disk's side adds to its outline.
    most = _AREA_RANGE[1] + 0.4 * (name == "disk")
    fitting = [
        index
        for index, share in enumerate(shares)
        if _AREA_RANGE[0] < share < most and _roundness(flat[index]) > _ROUND
    ]
    if not fitting:
        raise NotSeen(name, _mistaken(min(shares, key=lambda share: abs(share - 1))))
    at_hand = [index for index in fitting if _is_at_hand(_centroid(flat[index]), sight)]
    if len(fitting := at_hand or fitting) > 1:
        raise TwinError(f"{len(fitting)} things look like the {_called(name)}. Leave only that.")
    return outlines[fitting[0]]


def _is_at_hand(point: Floats, sight: Sight) -> bool:
    near, far = sight.model.reach
    on_sheet = np.abs(sight.placement.to_sheet(point)).max() < sheet.SIDE / 2 + _SLACK
    return bool(on_sheet and near - _SLACK < np.linalg.norm(point) < far + _SLACK)


def _mistaken(share: float) -> str:
    return f"partly hidden or mistaken (it shows {share:.0%} of its size)"


def _roundness(outline: Floats) -> float:
    """The share of the circle around it that it fills. A square fills 0.64."""
    radius = cv2.minEnclosingCircle((1000 * outline).astype(np.float32))[1] / 1000
    return float(_area(outline) / (np.pi * radius**2))


def _transform(points: Floats, homography: Floats) -> Floats:
    return cv2.perspectiveTransform(points[None], homography)[0]


def _area(outline: Floats) -> float:
    return float(cv2.contourArea(outline.astype(np.float32)))


def _centroid(outline: Floats) -> Floats:
    moments = cv2.moments((1000 * outline).astype(np.float32))
    return np.array([moments["m10"], moments["m01"]]) / moments["m00"] / 1000


def right_in_picture(image: Image, model: ArmModel, settings: Settings) -> Floats:
    """Across and down: the way to the user's right, wherever the camera stands."""
    sight = Sight.of(model, settings)  # The markers are enough: the table may not be laid yet.
    plane, _ = _plane(image, _patches(image, sight), sight)
    return _rightward(plane, np.array([table.near_edge(model) + table.SIDE / 2, 0]))


def _rightward(plane: _Plane, place: Floats) -> Floats:
    start, end = _transform(place - [[0, 0], [0, 0.1]], np.linalg.inv(plane.homography))
    return np.asarray(end - start)


def annotate(image: Image, sighting: Sighting) -> Image:
    """The picture from the user's side, with each outline and each item's position in mm."""
    picture, ink = image.copy(), (20, 28, 40)
    for outline in sighting.outlines.values():
        cv2.polylines(picture, [np.int32(outline * 16)], True, ink, 1, cv2.LINE_AA, shift=4)
    for x, y in (_centroid(sighting.outlines[name]) for name in sighting.items):
        cv2.drawMarker(picture, (round(x), round(y)), (255, 255, 255), cv2.MARKER_CROSS, 9)
    picture = turned(picture, quarter_turns(*sighting.rightward))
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
    items, top = locate(image, Sight.of(model, settings)).items, model.table_height
    targets = {side: np.append(table.target_on(side, items), top) for side in ("left", "right")}
    return {"disk": np.append(items["disk"], top + table.DISK_HEIGHT / 2), **targets}


def describe(image: Image, model: ArmModel, settings: Settings) -> str:
    """For `twin doctor`."""
    sight = Sight.of(model, settings)
    items, seen = locate(image, sight).items, len(find_markers(image))
    count = seen if sight.markers == "aruco" and seen < len(sheet.ARUCO_MARKERS) else "All"
    places = [f"{name} at {1000 * x:.0f}, {1000 * y:.0f} mm" for name, (x, y) in items.items()]
    return f"{count} markers are in view; {'; '.join(places)}.{sight.moved_note(image)}"


def spots(image: Image, sight: Sight, settings: Settings) -> Spots:
    """For `twin colours`."""
    patches, found = _patches(image, sight), dict[str, Floats]()
    with suppress(TwinError):
        plane, found = _plane(image, patches, sight)
        for name in _AREAS:
            with suppress(TwinError):
                found[name] = _round_patch(name, patches[name], plane, sight)
    return {name: tuple(_centroid(found[name])) if name in found else None for name in patches}
