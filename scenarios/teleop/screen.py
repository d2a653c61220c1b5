"""What the user looks at: the onboard picture, delayed, with a crosshair and the cue's arrow."""

from collections import deque

from twin.arrays import Image
from twin.timing import to_steps

_ARROWS = {"left": (-1, 0), "right": (1, 0), "feet": (0, -1)}
_OUTLINE, _CROSSHAIR, _ARROW = (20, 24, 32), (255, 255, 255), (255, 200, 40)


class Screen:
    def __init__(self, delay: float) -> None:
        self._delay = to_steps(delay)
        self._frames: deque[tuple[int, Image]] = deque()

    def delayed(self, frame: Image, step: int) -> Image:
        """The newest frame that is old enough, or else the first."""
        self._frames.append((step, frame))
        while len(self._frames) > 1 and self._frames[1][0] <= step - self._delay:
            self._frames.popleft()
        return self._frames[0][1]


def with_cue(frame: Image, cue: str | None) -> Image:
    import cv2

    picture = frame.copy()
    height, width = picture.shape[:2]
    # Small, so that the eyes need not leave the centre.
    x, y, arm, line = width // 2, height // 2, height // 30, max(1, height // 240)
    for colour, thickness in ((_OUTLINE, 3 * line), (_CROSSHAIR, line)):
        cv2.line(picture, (x - arm, y), (x + arm, y), colour, thickness)
        cv2.line(picture, (x, y - arm), (x, y + arm), colour, thickness)
    if cue in _ARROWS:
        across, down = _ARROWS[cue]
        ends = [(x + round(k * arm * across), y + round(k * arm * down)) for k in (1.6, 4)]
        for colour, thickness in ((_OUTLINE, 4 * line), (_ARROW, 2 * line)):
            cv2.arrowedLine(picture, *ends, colour, thickness, cv2.LINE_AA, tipLength=0.45)
    return picture
