"""The AX-18A's driver and emulator where there is no pseudo-terminal."""

import threading
from contextlib import closing

import numpy as np
import pytest

pytest.importorskip("dynamixel_sdk")

from hardware.ax18a.bus import Bus
from hardware.ax18a.driver import AX18ADriver
from hardware.ax18a.emulator import BusEmulator
from tests.support.ax18a import Joints
from tests.support.portable import eventually
from twin import registry, system
from twin.control.robot import ArmState
from twin.errors import DeviceFault, TwinError
from twin.settings.loading import load_settings

pytestmark = pytest.mark.realtime


@pytest.fixture
def served(monkeypatch):
    monkeypatch.setattr(system, "has_serial_ptys", lambda: False)
    settings, joints = load_settings({"robot": "ax18a"}).robot, Joints()
    emulator, unplug = BusEmulator(joints, settings), threading.Event()

    def serve():
        with closing(emulator):
            while not unplug.is_set():
                emulator.poll(0.01)

    (thread := threading.Thread(target=serve)).start()
    yield settings.model_copy(update={"address": emulator.address}), joints, unplug
    unplug.set()
    thread.join()


def connect(settings):
    return closing(AX18ADriver(registry.load("robot", "ax18a")(settings), settings))


def test_drivers_come_and_go_and_move_the_arm(served):
    settings, joints, _ = served
    assert settings.address.startswith("socket://127.0.0.1:")
    for angle in (0.02, -0.02):
        with connect(settings) as arm:
            arm.enable()
            goal = ArmState(np.add(arm.read().joints, [angle, 0, 0, 0]), 0)
            eventually(lambda: arm.command(goal) or abs(joints.driven["pan"][0] - angle) < 0.006)  # noqa: B023


def test_a_second_driver_is_refused_and_a_lost_line_is_a_fault(served):
    settings, _, unplug = served
    with connect(settings) as arm:
        with pytest.raises(TwinError, match=settings.address):
            connect(settings)
        arm.read()
        unplug.set()
        with pytest.raises(DeviceFault, match="Lost the arm's port"):
            eventually(lambda: not arm.read())


@pytest.mark.parametrize("address", ["COM99", "socket://127.0.0.1", "socket://127.0.0.1:x"])
def test_a_port_that_is_not_there_is_named(address):
    with pytest.raises(TwinError, match=f"Cannot open {address} at"):
        Bus(address, 1_000_000)
