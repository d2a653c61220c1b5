"""Bare PyBullet replaying a run: the same bodies, the same motor commands, and nothing else."""

import time
from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from unittest.mock import patch

import numpy as np

from twin.backends.rig import SimRig
from twin.bullet import Client, pybullet
from twin.runs.runner import Runner
from twin.sim.world import PHYSICS_STEPS

Call = tuple[Callable[..., object], tuple[object, ...], dict[str, object]]

_CHANGES = ("create", "load", "set", "change", "reset", "remove", "step", "getCameraImage")
_STEP: Call = (pybullet.stepSimulation, (), {})
# Physics that goes on while twin's rests lets things creep. In metres and radians.
_SAME_MOTION = 0.02


@dataclass
class Script:
    """What a run told PyBullet before its first trial, and from then on."""

    before: list[Call] = field(default_factory=list)
    trials: list[Call] = field(default_factory=list)
    rested: int = 0
    """The physics steps of `trials` that twin left out, since nothing moved."""
    robot: int = 0
    angles: list[float] = field(default_factory=list)
    """Where the robot's joints were in the end."""

    def replay(self) -> float:
        """CPU seconds of the trials."""
        with closing(Client()) as bullet:
            own = {"physicsClientId": bullet.id}
            before, trials = (
                [(function, arguments, options | own) for function, arguments, options in calls]
                for calls in (self.before, self.trials)
            )
            for function, arguments, options in before:
                function(*arguments, **options)
            seconds = _seconds(trials)
            apart = np.abs(np.subtract(_angles(bullet, self.robot), self.angles)).max()
        assert apart < _SAME_MOTION, f"The replay ended {apart:.3f} rad from the run."
        return seconds


def _seconds(calls: list[Call]) -> float:
    began = time.process_time()
    for function, arguments, options in calls:
        function(*arguments, **options)
    return time.process_time() - began


def _angles(bullet: Client, body: int) -> list[float]:
    return [state[0] for state in bullet.getJointStates(body, range(bullet.getNumJoints(body)))]


class _Spy:
    """Stands in for the `pybullet` module, and lists what each client is told to do."""

    def __init__(self) -> None:
        self.calls: dict[object, list[Call]] = defaultdict(list)
        self.only_seen: Container[object] = ()

    def __getattr__(self, name: str) -> object:
        function = getattr(pybullet, name)
        # twin hides the scenery while it draws. The replay draws everything, as anybody would.
        if not name.startswith(_CHANGES) or name == "changeVisualShape":
            return function

        def noted(*arguments: object, **options: object) -> object:
            # The person's arms are only drawn, so the baseline is not charged for moving them.
            if not (name.startswith("resetBase") and arguments[0] in self.only_seen):
                self.calls[options["physicsClientId"]].append((function, arguments, options))
            return function(*arguments, **options)

        return noted


@contextmanager
def scripted() -> Iterator[Script]:
    """Write down the one run that is made inside this block."""
    script, spy = Script(), _Spy()
    advance, run_trial = SimRig.advance, Runner.run_trial

    def stepping_on(rig: SimRig) -> None:
        if script.before and rig.world.resting:
            script.trials += [_STEP] * PHYSICS_STEPS
            script.rested += PHYSICS_STEPS
        advance(rig)

    def in_trials(runner: Runner) -> None:
        rig = runner.env.rig
        assert isinstance(rig, SimRig)
        bullet = rig.world.bullet
        if not script.before:
            script.before, spy.calls[bullet.id] = spy.calls[bullet.id], script.trials
            script.robot, spy.only_seen = rig.robot.body, rig.world._only_seen
        run_trial(runner)
        script.angles = _angles(bullet, script.robot)

    with (
        patch("twin.bullet.pybullet", spy),
        patch.object(SimRig, "advance", stepping_on),
        patch.object(Runner, "run_trial", in_trials),
    ):
        yield script
