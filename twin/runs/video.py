"""Films the test trials, with what was intended and decoded written under the picture."""

from typing import Any

import cv2
import numpy as np

from twin.arrays import Image
from twin.bullet import silenced
from twin.control.controller import Belief, Observation
from twin.environment import Info
from twin.errors import TwinError
from twin.runs.folder import VIDEO
from twin.runs.watchers import RunView, Watcher
from twin.timing import STEPS_PER_SECOND

_FRAME_RATE = 10
_STRIP = 64
_INK, _BAR = (235, 238, 242), (86, 180, 233)


class Video(Watcher):
    def __init__(self) -> None:
        self._writer: Any = None
        self._steps = 0

    def begin_stage(self, run: RunView, calibrating: bool, trials: int) -> None:
        if calibrating:
            return
        height, width = run.picture().shape[:2]
        path, size = str((run.folder / VIDEO).absolute()), (width, height + _STRIP)
        with silenced(2):  # FFmpeg remarks that WebM has no codec tags.
            self._writer = cv2.VideoWriter(path, cv2.VideoWriter.fourcc(*"VP80"), _FRAME_RATE, size)
        if not self._writer.isOpened():
            raise TwinError(
                "This OpenCV cannot write WebM. Install opencv-python-headless from PyPI."
            )

    def observed(self, run: RunView, observation: Observation, info: Info) -> None:
        self._steps += 1
        if self._writer and run.agent and self._steps % (STEPS_PER_SECOND // _FRAME_RATE) == 0:
            origin = "synthetic EEG" if run.eeg.synthetic else "real EEG"
            title = f"Trial {len(run.trials) + 1}, {origin}"
            frame = _captioned(run.picture(), title, info, run.agent.belief)
            self._writer.write(cv2.cvtColor(frame, cv2.COLOR_RGB2BGR))

    def end_stage(self) -> None:
        if self._writer:
            self._writer.release()
            self._writer = None


def _captioned(picture: Image, title: str, info: Info, belief: Belief) -> Image:
    width = picture.shape[1]
    strip = np.full((_STRIP, width, 3), (28, 36, 48), np.uint8)

    def write(text: str, x: int, y: int, scale: float) -> None:
        cv2.putText(strip, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, scale, _INK, 1, cv2.LINE_AA)

    write(title, 12, 24, 0.5)
    write(f"intended: {info['intent']}   decoded: {belief.choice or '...'}", 12, 50, 0.55)
    pitch = (_STRIP - 8) // max(1, len(belief.probabilities))
    for row, (name, probability) in enumerate(belief.probabilities.items()):
        y, x = 6 + row * pitch, width - 132
        write(name, x - 52, y + 10, 0.42)
        cv2.rectangle(strip, (x, y), (x + 120, y + 10), (58, 68, 84), -1)
        cv2.rectangle(strip, (x, y), (x + round(120 * probability), y + 10), _BAR, -1)
    return np.vstack([picture, strip])
