"""Records a virtual subject through the calibration protocol, with no robot."""

from collections.abc import Callable

import numpy as np

from scenarios.center_out import plane
from scenarios.center_out.protocol import Reaching
from twin.backends.rig import build_model
from twin.eeg.recording import Recording
from twin.paradigms.paradigm import Block
from twin.settings.model import Settings
from twin.subjects.source import SyntheticEEG
from twin.tasks.scene import Facts, Scene
from twin.timing import samples_until


class HandsOnly(Scene):
    def steer(self, facts: Facts) -> None:
        self._facts = facts

    def state(self) -> Facts:
        return self._facts


def record_reaches(
    settings: Settings, trials: int, progress: Callable[[int], None] = lambda done: None
) -> Recording:
    """Each event starts at the hand's onset, and is labelled with its goal."""
    eeg = SyntheticEEG(settings, plane.CLASSES)
    rng = np.random.default_rng(settings.seed)
    rest = plane.resting_hands(build_model(settings))
    task = Reaching(settings, Block.of(eeg, rng), HandsOnly(), rest)
    chunks, steps, count = [], 0, 0
    for done in range(trials):
        progress(done)
        task.begin_trial(count)
        while task.outcome is None:
            steps += 1
            due = samples_until(steps, eeg.sfreq) - count
            chunks.append(eeg.read(due, task.activity).samples.astype(np.float32))
            count += due
            task.step(count, {}, None)
    name = f"virtual subject {settings.subject.name}"
    events = tuple(task.events)
    return Recording(np.hstack(chunks), eeg.sfreq, eeg.channels, events, (), name, synthetic=True)
