import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from hardware.go1 import driver as driver_module
from hardware.go1 import protocol, sender
from hardware.go1.driver import Go1Driver
from hardware.go1.emulator import Go1Emulator
from hardware.go1.protocol import HighCmd, Mode
from hardware.go1.settings import DriverSettings
from robots.go1.model import LEAST_SPEED
from scenarios.teleop.controller import TeleopController
from tests.support.go1 import MODEL, Served, on_a_floor, wait_until
from tests.support.runs import settings_for
from twin.control.base import STILL
from twin.control.base_supervisor import BaseSupervisor
from twin.control.controller import Belief
from twin.errors import DeviceFault, SafetyStop, TwinError
from twin.settings.control import SafetySettings
from twin.timing import STEP_SECONDS, Phase

FORWARD = (0.3, 0.0, 0.0)
CONTROLLER = """
import sys, time
from hardware.go1.driver import Go1Driver
from hardware.go1.settings import DriverSettings
from robots.go1.model import Go1
settings = DriverSettings.model_validate_json(sys.argv[1])
driver = Go1Driver(Go1(settings), settings)
driver.enable()
while True:
    driver.command((0.3, 0, 0))
    time.sleep(0.025)
"""


@pytest.fixture(scope="module")
def server():
    with closing(Served()) as served:
        yield served


@pytest.fixture(scope="class")
def connected(server):
    with closing(Go1Driver(MODEL, server.settings)) as driver:
        yield driver


@pytest.fixture
def served(server):
    yield server
    server.emulator.inject("none")


@pytest.fixture
def driver(served, connected):
    """The shared driver, once its newest state no longer shows the last test's fault."""

    def is_well():
        try:
            state = connected.read()
        except DeviceFault:
            return False
        return state.battery == 1 and max(map(abs, state.tilt)) < MODEL.max_tilt

    wait_until(is_well)
    yield connected
    connected.hold()


def walk(driver, served):
    driver.enable()
    wait_until(lambda: driver.command(FORWARD) or served.walks())


@pytest.mark.realtime
class TestWithOneDriver:
    @pytest.fixture(params=["body", "driver"])
    def base(self, request):
        """A robot, and what lets a step pass."""
        if request.param == "driver":
            yield request.getfixturevalue("driver"), lambda: time.sleep(STEP_SECONDS)
        else:
            world, body = on_a_floor()
            yield body, world.step
            world.close()

    def test_the_contract_of_a_base(self, base):
        robot, step = base
        state = robot.read()
        assert state.joints == pytest.approx([0, 0.9, -1.8] * 4, abs=0.02)
        assert (state.height, state.battery) == pytest.approx((0.285, 1), abs=0.005)
        assert (*state.velocity, *state.tilt) == pytest.approx([0] * 5, abs=0.02)
        assert state.ranges == (2, 2, 2, 2)
        robot.enable()
        wait_until(lambda: robot.command((0.3, 0, 0.5)) or step() or robot.read().pose[2] > 0.35)
        x, y, _ = robot.read().pose
        assert x > 0.1 and 0 < y < x
        robot.hold()
        wait_until(lambda: step() or max(map(abs, robot.read().velocity)) < 0.002)
        assert robot.read().height > 0.27

    @pytest.mark.parametrize(("fault", "reason"), [("silent", "silent"), ("corrupt", "checksum")])
    def test_without_valid_states_the_robot_is_made_to_stand(self, driver, served, fault, reason):
        walk(driver, served)
        served.emulator.inject(fault)
        wait_until(lambda: driver.command(FORWARD) or served.stands())
        with pytest.raises(DeviceFault, match=reason):
            driver.read()

    def test_a_stalled_controller_leaves_the_robot_standing(self, driver, served):
        served.emulator.inject("plain")
        walk(driver, served)
        wait_until(served.stands)

    def test_speeds_are_limited_before_they_are_sent(self, driver, served):
        driver.enable()
        limited = pytest.approx((0.4, -0.25, 0.8))
        wait_until(
            lambda: driver.command((9, -9, 9)) or served.emulator.obeying.velocity == limited
        )

    @pytest.mark.parametrize(("fault", "reason"), [("low_battery", "8%"), ("tilted", "fallen")])
    def test_the_supervisor_hears_of_battery_and_tilt(self, driver, served, fault, reason):
        supervisor = BaseSupervisor(driver, MODEL, SafetySettings())
        served.emulator.inject(fault)
        with pytest.raises(TwinError, match=reason):
            wait_until(supervisor.take_over)

    def test_a_battery_block_of_zeros_is_no_empty_battery(self, driver, served, caplog):
        supervisor = BaseSupervisor(driver, MODEL, SafetySettings())
        served.emulator.inject("no_battery")
        wait_until(lambda: driver.read().battery is None)
        supervisor.arm()
        assert supervisor.observe() in supervisor.state_space
        assert caplog.text.count("does not report its battery") == 1

    @pytest.mark.parametrize("touch", ["button", "stick"])
    def test_it_yields_to_the_remote_until_it_is_armed_again(self, driver, served, touch):
        walk(driver, served)
        served.emulator.inject(touch)
        wait_until(lambda: driver.command(FORWARD) or served.emulator.obeying == HighCmd())
        with pytest.raises(SafetyStop, match="used the Go1's remote"):
            driver.read()
        with pytest.raises(SafetyStop, match="Release"):
            driver.enable()
        served.emulator.inject("none")
        wait_until(lambda: driver.command(FORWARD) or served.stands())
        walk(driver, served)


@pytest.mark.realtime
def test_a_killed_controller_leaves_the_robot_standing(served):
    arguments = [served.settings.model_dump_json()]
    root = Path(__file__).parents[3]
    with subprocess.Popen([sys.executable, "-c", CONTROLLER, *arguments], cwd=root) as controller:
        try:
            wait_until(lambda: served.emulator.obeying.velocity[0] > 0.29 and served.walks(), 30)
        finally:
            controller.kill()
    wait_until(lambda: served.stands() and served.emulator.obeying == HighCmd())


@pytest.mark.realtime
@pytest.mark.parametrize("port_is_set", [True, False])
def test_when_the_sender_is_killed_the_driver_stops_the_robot_itself(port_is_set):
    with closing(Served()) as served:
        settings = served.settings.model_copy(update={} if port_is_set else {"local_port": None})
        with closing(Go1Driver(MODEL, settings)) as driver:
            assert served.emulator.obeying == HighCmd()
            walk(driver, served)
            driver.sender.process.kill()
            driver.sender.process.wait()
            with pytest.raises(DeviceFault, match="sender"):
                driver.read()
            wait_until(served.stands)


@pytest.mark.realtime
def test_a_sender_that_hangs_at_the_end_does_not_leave_the_robot_walking(served):
    with closing(Go1Driver(MODEL, served.settings)) as driver:
        walk(driver, served)
        driver.sender.process.send_signal(signal.SIGSTOP)
    wait_until(served.stands)


@pytest.mark.realtime
@pytest.mark.parametrize(
    ("order", "ranges", "sideways"),
    [(None, (2, 0, 0, 0), 0), ("ahead,right,behind,left", (2, 1, 0.2, 1.5), 0.8)],
)
def test_nothing_moves_on_the_sensors_until_their_order_is_given(served, order, ranges, sideways):
    served.emulator.inject("other_ranges")
    settings = served.settings.model_copy(update={"range_order": order, "flip_yaw": True})
    with closing(Go1Driver(MODEL, settings)) as driver:
        state = {"ranges": np.array(driver.read().ranges)}
        driver.enable()
        wait_until(lambda: driver.command((0, 0.25, 0.5)) or served.emulator.obeying.velocity[2])
        assert served.emulator.obeying.velocity == (0, 0.25, -0.5)
    assert state["ranges"] == pytest.approx(ranges)
    controller = TeleopController(MODEL, settings_for("teleop"))
    motion = controller.act({"time": [1.0], "phase": Phase.CUE, "robot": state}, Belief("left"))
    assert motion[:2] == pytest.approx((0, sideways))


def test_the_local_port_is_the_same_each_time_unless_it_is_taken(served, monkeypatch):
    robot, usual = (served.settings.address, served.settings.port), served.settings.local_port
    monkeypatch.setattr(sender, "USUAL_LOCAL_PORT", usual)
    with sender.open_link(*robot, None) as first, sender.open_link(*robot, None) as second:
        assert first.getsockname() == ("127.0.0.1", usual) != second.getsockname()
        with pytest.raises(TwinError, match=r"robot\.local_port"):
            sender.open_link(*robot, usual)


@pytest.mark.realtime
def test_a_robot_that_reports_only_zeros_is_not_connected(served, monkeypatch):
    monkeypatch.setattr(driver_module, "CONNECT_SECONDS", 0.6)
    served.emulator.inject("zeros")
    with pytest.raises(TwinError, match=r"no orientation.*SDK 3\.8"):
        Go1Driver(MODEL, served.settings)


def test_there_is_no_default_address():
    with pytest.raises(TwinError, match="no default"):
        Go1Driver(MODEL, DriverSettings(address=" "))


@pytest.fixture
def by_hand():
    """The emulator, and a function that sends it one packet and lets a second pass."""
    world, body = on_a_floor()
    emulator = Go1Emulator(body, DriverSettings())
    with closing(world), closing(emulator), socket.socket(type=socket.SOCK_DGRAM) as link:

        def send(velocity, damaged=False):
            packet = protocol.encode_command(HighCmd(Mode.WALK, protocol.TROT, velocity))
            address = (emulator.address, emulator.driver_settings["port"])
            link.sendto(packet[:-4] + bytes(4) if damaged else packet, address)
            emulator.poll(1)
            world.advance(264)
            return body.trot.stepping

        yield emulator, send


def test_the_emulator_keeps_its_last_velocity_when_it_hears_nothing_valid(by_hand):
    emulator, send = by_hand
    assert not send(FORWARD, damaged=True)
    assert send(FORWARD)
    assert send(STILL, damaged=True)
    emulator.inject("link_lost")
    assert send(STILL)


def test_the_emulator_serves_its_first_client_alone(by_hand):
    emulator, send = by_hand
    assert send(FORWARD)
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        address = (emulator.address, emulator.driver_settings["port"])
        other.sendto(protocol.encode_command(HighCmd()), address)
        emulator.poll(1)
    assert emulator.obeying.mode == Mode.WALK


def test_the_least_speed_walks_stops_and_walks_a_robot_with_a_dead_band(by_hand):
    emulator, send = by_hand
    emulator.inject("dead_band")
    speeds = (0.1, LEAST_SPEED, 0, LEAST_SPEED)
    assert [send((speed, 0, 0)) for speed in speeds] == [False, True, False, True]
