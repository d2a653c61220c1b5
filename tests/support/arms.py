"""Any arm in PyBullet, alone or behind its emulator and driver."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

import twin
from twin import registry
from twin.backends.rig import build_model
from twin.control.robot import ArmState
from twin.settings.drivers import driver_entry, emulator_of
from twin.settings.loading import load_settings
from twin.sim.arm import SimArm
from twin.sim.world import PHYSICS_RATE, PHYSICS_STEPS, World
from twin.timing import STEP_SECONDS

# Turns the first joint for ever, as a controller in mid-motion does.
PARENT = """
import json, sys, time
from twin.backends.devices import open_robot
from twin.backends.rig import build_model
from twin.control.robot import ArmState
from twin.settings.loading import load_settings
settings = load_settings({"robot": json.loads(sys.argv[1])})
arm = open_robot(build_model(settings), settings)
arm.enable()
print(arm._worker.process.pid, flush=True)
while True:
    arm.command(ArmState(arm.read().joints + [0.04, 0, 0, 0, 0, 0, 0], 0))
    time.sleep(0.025)
"""


def eventually(condition, seconds=10):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def simulated(stack, robot, **values):
    """The body in an empty world, and its settings."""
    settings = load_settings({"robot": {"name": robot, **values}})
    return SimArm(stack.enter_context(closing(World())), build_model(settings)), settings.robot


class EmulatedArm:
    """A thread runs physics and the emulator on the wall clock."""

    def __init__(self, stack, robot, traits=(), **values):
        self.stack, traits = stack, dict(traits)
        self.body, self.settings = simulated(stack, robot, **values)
        self.model = self.body.model
        emulator = registry.resolve(emulator_of(self.settings))(self.body, self.settings, **traits)
        self.emulator = stack.enter_context(closing(emulator))
        self.turn, self._done = threading.Lock(), threading.Event()
        thread = threading.Thread(target=self._serve)
        thread.start()
        stack.callback(thread.join)
        stack.callback(self._done.set)

    def _serve(self):
        start, steps = time.monotonic(), 0
        while not self._done.wait(0.001):
            with self.turn:
                self.emulator.poll(0)
                due = min(int((time.monotonic() - start) * PHYSICS_RATE) - steps, PHYSICS_STEPS)
                self.body.world.advance(due)
                steps += due

    def reach(self, **changes):
        found = {"address": self.emulator.address, **getattr(self.emulator, "driver_settings", {})}
        return self.settings.model_copy(update=found | changes)

    def connect(self, **changes):
        kind = registry.resolve(driver_entry(self.settings.name, self.settings.driver)["target"])
        driver = kind(self.model, self.reach(**changes))
        return self.stack.enter_context(closing(driver))

    def check_driver(self):
        """Every promise of the public contract, in motion."""
        settings = self.reach().model_dump(exclude={"name"})
        checks = {"cut_link": lambda: self.inject("silent"), "true_joints": self.joints}
        return twin.check_driver(self.settings.name, move=True, **checks, **settings)

    def inject(self, *fault):
        with self.turn:
            self.emulator.inject(*fault)

    def joints(self):
        with self.turn:
            return self.body.read().joints

    def put(self, joints):
        with self.turn:
            put(self.body, joints)

    def turn_base(self, arm, steps):
        """Keep the first joint turning."""
        for _ in range(steps):
            state = arm.read()
            arm.command(ArmState(state.joints + 0.04 * np.eye(7)[0], state.gripper))
            time.sleep(STEP_SECONDS)

    def at_rest(self):
        """The pose once it has stayed the same for a while."""
        for _ in range(20):
            before = self.joints()
            time.sleep(0.15)
            if np.abs(self.joints() - before).max() < 2e-4:
                return before
        raise AssertionError("the arm keeps moving")

    @contextmanager
    def moving_parent(self):
        """Another program that has the arm in motion, and the id of its driver's process."""
        command = [sys.executable, "-c", PARENT, self.reach().model_dump_json()]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as parent:
            try:
                child = int(parent.stdout.readline())
                eventually(lambda: self.joints()[0] > 0.1)
                yield parent, child
            finally:
                parent.send_signal(signal.SIGKILL)


def put(body, joints):
    for name, angle in zip(body.model.joint_names, joints, strict=True):
        body.world.bullet.resetJointState(body.body, body.indices[name], angle)
    body.world.wake()
    body.command(ArmState(np.array(joints, float), 0))


def has_ended(pid):
    """An orphan stays a zombie where nothing reaps it."""
    try:
        os.kill(pid, 0)
        stat = Path(f"/proc/{pid}/stat")
        return stat.exists() and ") Z " in stat.read_text()
    except OSError:
        return True
