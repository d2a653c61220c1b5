"""Small recordings of flicker and flashes, and the least scenario that chooses by them."""

from contextlib import contextmanager
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from pydantic import Field

from tests.support.decoding import imagery
from twin import registry
from twin.control.controller import Controller
from twin.eeg.recording import Marker
from twin.paradigms.evoked import FLASH_SPACE, evoked_classes, evoked_paradigm
from twin.paradigms.settings import EvokedSettings
from twin.settings.model import Settings
from twin.sim.camera import View
from twin.tasks.scene import PhysicsScene
from twin.tasks.task import Task

RATES, ITEMS = ("13", "17", "21", "rest"), ("1", "2", "3", "rest")
EPOCHS = "tests.support.evoked:epoch_pipeline"
_PATTERN = np.array([[1], [0.8], [0.5], [1], [0], [0]])
DEFAULTS = {"robot": "ax18a", "decision": "evidence", "task.cross": 0.5, "report": False}


def flickering(seed, classes=RATES, trials=16, size=2.0):
    """A sine and its second harmonic, in imagery's rhythms and noise."""
    whole = imagery(seed, classes, trials, seconds=5)
    for event in whole.events:
        if event.label != "rest":
            turns = 2 * np.pi * float(event.label) * np.arange(event.duration) / whole.sfreq
            wave = size * (np.sin(turns) + 0.5 * np.sin(2 * turns))
            whole.data[:, event.onset : event.onset + event.duration] += _PATTERN * wave
    return whole


def flashing(seed, classes=ITEMS, trials=16, size=12.0):
    """Six rounds a trial, with a bump 0.3 s after each flash of the attended item."""
    whole, rng = imagery(seed, classes, trials, seconds=5.5), np.random.default_rng(seed)
    items, flashes = [name for name in classes if name != "rest"], []
    for event in whole.events:
        order = np.concatenate([rng.permutation(len(items)) for _ in range(6)]).tolist()
        for turn, item in enumerate(order):
            at = event.onset + 32 + turn * (96 // len(items))
            flashes.append(Marker("flash", at, item))
            if items[item] == event.label:
                whole.data[:, at + 26 : at + 52] += size * _PATTERN * np.hanning(26)
    return replace(whole, flashes=tuple(flashes))


def epoch_pipeline():
    from sklearn.linear_model import SGDClassifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer, StandardScaler

    flat = FunctionTransformer(lambda epochs: epochs.reshape(len(epochs), -1))
    return make_pipeline(flat, StandardScaler(), SGDClassifier(alpha=1))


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
    """An item, and then one of three."""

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
