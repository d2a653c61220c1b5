"""A stored run as pictures: the scene, with the EEG and the decision beside it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from twin.arrays import Floats, Image
from twin.control.robot import View
from twin.runs.folder import VIDEO
from twin.runs.stored import StoredRun
from twin.tasks.user_side import turned, user_view
from twin.viewing import panel
from twin.viewing.encoding import write_video
from twin.viewing.renderer import Renderer
from twin.viewing.stage import Stage, row_at
from twin.viewing.timeline import Timeline

Span = tuple[float, float]
_RUN_VIDEO_SIZE, _RUN_VIDEO_RATE = (960, 540), 20


@dataclass(frozen=True)
class Shot:
    size: tuple[int, int] = (1280, 720)
    viewpoint: tuple[float, float, float] | None = None
    """Degrees round to the user's right, degrees above, and zoom. None for the scene's own."""
    follows: bool = True
    """Whether the viewpoint goes along with a robot that walks."""
    scene_only: bool = False
    speed: float = 1
    still: bool = False
    """A still gets more samples a pixel, and its EEG ends at the right."""


class Film:
    def __init__(self, folder: Path, shot: Shot, quietly: bool = False) -> None:
        self._run = run = StoredRun(folder, quietly=quietly, with_camera=True)
        self.timeline, self._shot = Timeline(run), shot
        self._stage = stage = Stage(run, quietly)
        width, height = shot.size
        side = 0 if shot.scene_only else min(width * 2 // 5, height * panel.WIDTH // panel.HEIGHT)
        self._panel = (
            panel.Panel(self.timeline, (side, height), shot.speed, not shot.still) if side else None
        )
        self._scale = min(height / 720, (width - side) / 820)
        self._chosen = _orbited(stage.scene.view, *shot.viewpoint) if shot.viewpoint else None
        first = replace(self._chosen or stage.scene.view, size=(width - side, height))
        self._renderer = Renderer(
            [part.surface for part in stage.parts], first, 4 if shot.still else 2
        )
        self._viewed_at: float | None = None
        # On hardware, only the camera shows the objects.
        self._frames = run.frames if run.summary["backend"] == "real" else []
        self._frame_times = np.array([time for time, _ in self._frames])
        self._turns = next((int(entry["turns"]) for entry in run.entries("camera")), 0)

    def trial_spans(self) -> list[Span]:
        """With the stops. A run without trials is shown whole."""
        timeline = self.timeline
        spans = [(attempt.start, attempt.end) for attempt in timeline.attempts]
        spans = spans or [(float(timeline.times[0]), float(timeline.times[-1]))]
        return sorted(spans + self.stop_spans())

    def stop_spans(self) -> list[Span]:
        """A stop's reason stays on the screen long enough to be read."""
        return [(when, when + panel.STOP_SECONDS) for when, _ in self.timeline.stops]

    def times(self, spans: Sequence[Span], rate: float) -> Floats:
        step = self._shot.speed / rate
        counts = [max(1, math.ceil((end - start) / step - 1e-6)) for start, end in spans]
        return np.concatenate(
            [start + step * np.arange(n) for (start, _), n in zip(spans, counts, strict=True)]
        )

    def frames(self, times: Floats) -> Iterator[Image]:
        if not self._shot.follows:
            self._viewed_at = float(times[len(times) // 2])
        return map(self.frame, times.tolist())

    def frame(self, time: float) -> Image:
        stage = self._stage
        view = stage.view_at(time if self._viewed_at is None else self._viewed_at, self._chosen)
        picture = self._renderer.draw(stage.at(time), view)
        canvas = panel.Canvas(picture, self._scale)
        self._lay_camera(picture, time)
        bottom, room = len(picture) / self._scale, picture.shape[1] / self._scale - 24
        for row, sentence in enumerate(stage.missing[:3]):
            y = bottom - 16 - 26 * row
            canvas.box(0, y - 13, 24 + canvas.width_of(sentence, 16), y + 13, (255, 255, 255))
            canvas.text(sentence, 12, y, 16, room=room)
        if not self._panel:
            panel.stamp(canvas, self.timeline, 14, 28)
            return picture
        return np.hstack([picture, self._panel.draw(time)])

    def _lay_camera(self, picture: Image, time: float) -> None:
        if (row := int(row_at(self._frame_times, time))) < 0:
            return
        frame = cv2.imdecode(np.frombuffer(self._frames[row][1], np.uint8), cv2.IMREAD_COLOR)
        if frame is None:
            return
        frame = turned(frame[..., ::-1], self._turns)
        scale = 0.4 * min(np.divide(picture.shape[:2], frame.shape[:2]))
        inset = cv2.resize(frame, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        picture[: len(inset), -inset.shape[1] :] = inset


def _orbited(usual: View, aside: float, above: float, zoom: float) -> View:
    heading = 0 if usual.eye[0] < usual.target[0] else math.pi
    distance = math.dist(usual.eye, usual.target) / min(zoom, 1)  # A wider lens would distort.
    view = user_view(usual.target, distance, heading, min(above, 89.9), aside)
    fov = 2 * math.degrees(math.atan(math.tan(math.radians(usual.fov) / 2) / max(zoom, 1)))
    return replace(usual, eye=view.eye, fov=fov)


def write_run_video(folder: Path) -> None:
    """For `video=true`. Smaller than `twin render` makes it, since the run waits for it."""
    if StoredRun(folder, 0, quietly=True).has("actions"):
        film = Film(folder, Shot(_RUN_VIDEO_SIZE), quietly=True)
        times = film.times(film.trial_spans(), _RUN_VIDEO_RATE)
        write_video(folder / VIDEO, film.frames(times), len(times), _RUN_VIDEO_RATE)
