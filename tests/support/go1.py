"""A simulated Go1 on a bare floor, and its emulator running beside a test."""

import threading
import time

from hardware.go1.emulator import Go1Emulator
from hardware.go1.settings import DriverSettings
from robots.go1.body import SimGo1
from robots.go1.model import Go1
from twin.sim.world import PHYSICS_RATE, World

MODEL = Go1(DriverSettings())


def on_a_floor():
    world = World()
    body = SimGo1(world, MODEL)
    floor = world.add_box((80, 80, 1), (0, 0, -0.5), (0.8, 0.8, 0.8), scenery=True)
    world.bullet.changeDynamics(floor, -1, lateralFriction=1.0)
    return world, body


def wait_until(condition, seconds=10):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


class Served:
    """The emulator on loopback, in a thread that alone touches its world."""

    def __init__(self):
        self.world, self.body = on_a_floor()
        self.emulator = Go1Emulator(self.body, DriverSettings())
        self.settings = DriverSettings(
            address=self.emulator.address, **self.emulator.driver_settings
        )
        self.state = self.body.read()
        self._open = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        start, steps = time.monotonic(), 0
        while self._open:
            self.emulator.poll(1 / PHYSICS_RATE)
            behind = min(int((time.monotonic() - start) * PHYSICS_RATE) - steps, 6)
            self.world.advance(behind)
            steps += behind
            self.state = self.body.read()

    def walks(self):
        return self.body.trot.stepping and self.state.velocity[0] > 0.2

    def stands(self):
        still = max(map(abs, self.state.velocity)) < 0.02
        return still and not self.body.trot.stepping and self.state.height > 0.27

    def close(self):
        self._open = False
        self._thread.join()
        self.emulator.close()
        self.world.close()
