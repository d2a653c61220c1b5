"""What is printed on the table's sheet, and where the sheet lies.

Points on it are metres from its middle: x away from the robot, and y to the robot's left.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.errors import TwinError
from twin.settings.control import TableSettings

SIDE = 0.400
ARUCO_SIDE = 0.060
ARUCO_MARKERS = np.array([(x, y) for x in (0.16, -0.03, -0.16) for y in (0.16, -0.16)])
"""Their middles, by number. Two more than the corners, so that some may be covered."""
COLOUR_SIDE = 0.030
COLOUR_MARKERS = {
    "cyan": (0.185, 0.185),
    "orange": (0.185, -0.185),
    "magenta": (-0.185, 0.185),
    "yellow": (-0.185, -0.185),
}
"""The paper's, in place of the ArUco markers."""
CROSSES = {"A": (0.09, 0.17), "B": (0.18, 0.09), "C": (0.18, -0.09), "D": (0.09, -0.17)}
"""What a touch-off touches. They lie far apart, where even a small arm reaches."""
MOST_DISAGREEMENT = 0.003

_LEAST_REACH = 0.430
_CELLS = 6
# Clockwise from the far left, which is how OpenCV lists the corners of an upright marker.
_CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)]) / 2


@dataclass(frozen=True)
class Placement:
    """Where the sheet lies in the robot's frame."""

    middle: tuple[float, float]
    turn: float = 0.0
    """Anticlockwise, in radians."""

    def to_robot(self, points: Floats | tuple[float, float]) -> Floats:
        return np.asarray(np.asarray(points) @ self._rotation.T + self.middle)

    def to_sheet(self, points: Floats) -> Floats:
        return np.asarray((points - self.middle) @ self._rotation)

    @property
    def _rotation(self) -> Floats:
        cos, sin = math.cos(self.turn), math.sin(self.turn)
        return np.array([[cos, -sin], [sin, cos]])


def near_edge(model: ArmModel) -> float:
    """The sheet starts at the base of a small arm, and further out for a large one."""
    return max(model.reach[1] - _LEAST_REACH, -SIDE / 4)


def nominal(model: ArmModel) -> Placement:
    return Placement((near_edge(model) + SIDE / 2, 0))


def simulated(model: ArmModel, settings: TableSettings) -> Placement:
    """The truth of a simulated table. It is for scenes and simulated people, never for vision."""
    (x, y), (ahead, aside) = nominal(model).middle, settings.shift
    return Placement((x + ahead, y + aside), math.radians(settings.turn))


def describe(placement: Placement, model: ArmModel) -> str:
    x, y = 1000 * np.subtract(placement.middle, nominal(model).middle)
    turn = math.degrees(placement.turn)
    return (
        f"The sheet lies {abs(x):.1f} mm {'further out' if x >= 0 else 'nearer'} and {abs(y):.1f} "
        f"mm further {'left' if y >= 0 else 'right'} than nominal, and is turned {abs(turn):.1f}° "
        f"{'anticlockwise' if turn >= 0 else 'clockwise'}."
    )


def fit(on_sheet: Floats, touched: Floats) -> Placement:
    """The shift and turn that take the first points nearest to the second."""
    before, after = (points - points.mean(axis=0) for points in (on_sheet, touched))
    cross = before[:, 0] @ after[:, 1] - before[:, 1] @ after[:, 0]
    turn = math.atan2(cross, float((before * after).sum()))
    x, y = touched.mean(axis=0) - Placement((0, 0), turn).to_robot(on_sheet.mean(axis=0))
    return Placement((float(x), float(y)), turn)


def disagreements(touched: Floats) -> Floats:
    """How far each cross was touched from where the other three put it.

    A fit to all four would hide up to half of one point's error.
    """
    crosses = np.array(list(CROSSES.values()))
    expected = [
        fit(np.delete(crosses, index, 0), np.delete(touched, index, 0)).to_robot(cross)
        for index, cross in enumerate(crosses)
    ]
    return np.asarray(np.linalg.norm(touched - expected, axis=1))


def placement_from(touched: Floats) -> Placement:
    """From the tool's x and y on each cross. Raises TwinError if they disagree."""
    apart = disagreements(touched)
    if apart.max() > MOST_DISAGREEMENT:
        raise TwinError(
            f"The touch-off is refused: cross {list(CROSSES)[int(apart.argmax())]} was touched "
            f"{1000 * apart.max():.1f} mm from where the other three put it, and "
            f"{1000 * MOST_DISAGREEMENT:g} mm is the most. Check the sheet's rulers, its seams and "
            "the arm's zero offsets, and run `twin touch-off` again."
        )
    return fit(np.array(list(CROSSES.values())), touched)


def square(middle: Floats | tuple[float, float], side: float | tuple[float, float]) -> Floats:
    """Its four corners. With two sides it is oblong."""
    return np.asarray(middle + side * _CORNERS)


def black_bars() -> Iterator[tuple[tuple[float, float], tuple[float, float]]]:
    """The middle and the size of each run of black cells in the ArUco markers' rows."""
    import cv2

    dictionary, cell = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50), ARUCO_SIDE / _CELLS
    for number, (x, y) in enumerate((ARUCO_MARKERS + ARUCO_SIDE / 2).tolist()):
        for row, black in enumerate(dictionary.generateImageMarker(number, _CELLS) == 0):
            for start, end in np.flatnonzero(np.diff([0, *black, 0])).reshape(-1, 2).tolist():
                middle = x - cell * (row + 0.5), y - cell * (start + end) / 2
                yield middle, (cell, cell * (end - start))


def marker_circles(markers: str | None, placement: Placement) -> list[tuple[Floats, float]]:
    """The middle and radius of what must stay uncovered, in the robot's frame."""
    if markers == "aruco":
        return [(placement.to_robot(at), ARUCO_SIDE / 2**0.5) for at in ARUCO_MARKERS]
    places = COLOUR_MARKERS.values() if markers else ()
    return [(placement.to_robot(at), COLOUR_SIDE / 2**0.5) for at in places]
