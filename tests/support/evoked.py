"""The least scenario that chooses by flicker or flashes: an item, and then one of three."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
from pydantic import Field

from twin import registry
from twin.control.controller import Controller
from twin.paradigms.evoked import FLASH_SPACE, evoked_classes, evoked_paradigm
from twin.paradigms.settings import EvokedSettings
from twin.settings.model import Settings
from twin.sim.camera import View
from twin.tasks.scene import PhysicsScene
from twin.tasks.task import Task

DEFAULTS = {"robot": "ax18a", "decision": "evidence", "task.cross": 0.5, "report": False}


class ChoosingSettings(EvokedSettings):
    objects: int = 6
    resting: bool = False


class AllSettings(Settings):
    task: ChoosingSettings = Field(default_factory=ChoosingSettings)


class Empty(PhysicsScene):
    def __init__(self, *_):
        pass

    def spectator_view(self):
        return View((1, 1, 1), (0, 0, 0))


class Still(Controller):
    def act(self, observation, belief):
        return np.zeros(4)


class Choosing(Task):
    default_trials, has_camera, extra_spaces = 4, False, FLASH_SPACE

    @classmethod
    def classes(cls, settings):
        return evoked_classes(settings, max(settings.task.objects, 3))

    def set_up(self, block):
        return evoked_paradigm(self.settings, block)

    def begin_trial(self):
        self.rows = []

    @property
    def on_offer(self):
        return self.paradigm.classes[: 3 if self.rows else self.settings.task.objects]

    def wanted(self):
        return "rest" if self.settings.task.resting else str(self.rng.choice(self.on_offer))

    def arrange(self):
        self.paradigm.offer(self.on_offer)

    def finished(self, robot):
        return self.paradigm.decided

    def judge(self, robot):
        paradigm = self.paradigm
        self.rows.append(
            {**paradigm.row(True, paradigm.decoded == self.intent), **paradigm.costs()}
        )
        if len(self.rows) < 2 and paradigm.decoded not in (None, "rest"):
            return None
        success = all(row["success"] for row in self.rows)
        return self.rows[0] | {"success": success, "choices": self.rows}


@contextmanager
def choosing():
    """Registers it as scenario=choosing."""
    parts = {"settings": "AllSettings", "scene": "Empty", "task": "Choosing", "controller": "Still"}
    entry = {key: f"{__name__}:{name}" for key, name in (parts | {"defaults": "DEFAULTS"}).items()}
    entry |= {"paradigm": "ssvep", "paradigms": "ssvep p300", "needs": "arm", "metrics": "accuracy"}
    with patch.dict(registry.entries("scenario"), choosing=entry | {"title": "Choosing"}):
        yield
