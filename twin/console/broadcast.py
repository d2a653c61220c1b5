"""Gathers from the loop what the pages show, a few times a second."""

from collections import deque
from typing import Any

import numpy as np

from twin import registry, system
from twin.arrays import Image
from twin.console.link import Link
from twin.console.screen import Screen
from twin.control.controller import Observation
from twin.eeg.stimuli import EVOKED, items_of
from twin.environment import Info
from twin.runs.runner import Runner
from twin.runs.watchers import RunView, Watcher
from twin.tasks.user_side import turned
from twin.timing import STEPS_PER_SECOND, Phase

_UPDATE_SECONDS = 0.095
_CAMERA_EVERY = 4
# Arrow keys, and the classes that each stands for where a scenario has them.
_KEYS = {
    "ArrowLeft": ("left",),
    "ArrowRight": ("right",),
    "ArrowUp": ("hands", "feet", "forward"),
    "ArrowDown": ("rest", "back"),
}


def setup_of(run: RunView) -> dict[str, Any]:
    """What does not change during a run."""
    eeg, settings = run.eeg, run.settings
    entry = registry.entry("scenario", settings.scenario)
    steerable = settings.backend == "sim" and settings.eeg.name == "synthetic"
    keys = {key: name for key, names in _KEYS.items() for name in names if name in eeg.classes}
    if flashes := settings.paradigm in EVOKED:
        keys |= {str(digit): slot for digit, slot in enumerate(items_of(eeg.classes), 1)}
    width, height = run.camera.size if run.camera else (4, 3)
    return {
        "title": entry.get("title", settings.scenario),
        "robot": settings.robot.name,
        "backend": settings.backend,
        "participant": settings.participant,
        "synthetic": eeg.synthetic,
        "streams": eeg.describe().get("streams", []),
        "channels": list(eeg.channels),
        "sfreq": eeg.sfreq,
        "classes": list(eeg.classes),
        "keys": keys if steerable else {},
        "has_camera": run.camera is not None,
        "beep": entry.get("beep", ""),
        "camera_on_screen": "camera_on_screen" in entry,
        "aspect": width / height,
        "has_menus": "menus" in entry or flashes,
        "paradigm": settings.paradigm,
        "flashes": flashes,
        "language": settings.screen.language,
        "texts": settings.screen.all_texts,
        "words": settings.screen.words,
    }


class Broadcast(Watcher):
    sees_practice = True

    def __init__(self, run: Runner, link: Link, screen: Screen) -> None:
        self._run, self._link, self._screen = run, link, screen
        self._on_screen = "camera_on_screen" in registry.entry("scenario", run.settings.scenario)
        self._turns = run.camera_turns
        self._periods: deque[float] = deque(maxlen=10 * STEPS_PER_SECOND)
        self._frame: Image | None = None
        self._images: dict[str, Image] = {}
        self._vision: Image | None = None
        self._last_tick = self._last_update = 0.0
        self._updates = self._samples = 0
        self._pose: object = None
        self._stimulating = False

    def end_stage(self) -> None:
        self._periods.clear()  # A virtual subject's calibration runs faster than the clock.

    def observed(self, run: RunView, observation: Observation, info: Info) -> None:
        self._stimulating = run.settings.paradigm in EVOKED and observation["phase"] == Phase.CUE
        if observation.get("image_new"):
            backdrop = self._run.task.backdrop
            self._frame = observation["image"] if backdrop is None else backdrop
        if run.agent and run.agent.controller.pictures and not self._on_screen:
            newest = next(reversed(run.agent.controller.pictures.values()))
            if newest is not self._vision:
                self._images["vision"] = self._vision = newest

    def tick(self) -> None:
        """Every step, in trials and between them."""
        now = system.now()
        if now - self._last_tick < 1:
            self._periods.append(now - self._last_tick)
        self._last_tick = now

    def update(self) -> None:
        now = system.now()
        if now - self._last_update >= _UPDATE_SECONDS and not self._link.is_behind:
            self._last_update, self._updates = now, self._updates + 1
            self._screen.update()
            self._link.publish(self._gather())

    def _gather(self) -> dict[str, Any]:
        run, agent = self._run, self._run.agent
        belief = agent.belief if agent and run.armed else None
        periods = sorted(self._periods) or [0.0]
        news: dict[str, Any] = {
            "probabilities": belief.probabilities if belief else {},
            "timing": {
                "period_ms": 1000 * periods[len(periods) // 2],
                "worst_ms": 1000 * periods[len(periods) * 99 // 100],
                "decode_ms": 1000 * agent.decode_seconds if agent else 0,
            },
            "parted": run.tracking_warning(),
        }
        eeg, self._samples = run.eeg_since(self._samples)
        if eeg.size:
            news["eeg"] = np.array(eeg, float)
        if (pose := run.pose()) and (isinstance(pose, dict) or pose != self._pose):
            news["pose"] = self._pose = pose
        if self._on_screen and belief and agent:
            # Through the task, which delays the picture and draws on it. Stimuli have a still
            # picture behind them, and drawing one would make flashes late.
            agent.controller.look |= not self._stimulating
        elif run.camera and (
            self._updates == 1 or (run.on_wall_clock and self._updates % _CAMERA_EVERY == 0)
        ):
            self._frame = run.camera.frame()
        if self._frame is not None:
            self._images["camera"], self._frame = turned(self._frame, self._turns), None
        news["images"], self._images = self._images, {}
        return news
