"""The ROS 2 driver against the emulator node, through real rclpy. `make test-ros` runs these."""

import os
import signal
import time
from contextlib import ExitStack

import numpy as np
import pytest

from hardware.ros2.emulator import SHARED
from hardware.ros2.graph import GRIPPER_ACTION, PARALLEL_ACTION, POSITIONS, TRAJECTORY
from tests.support.arms import EmulatedArm, eventually, has_ended
from tests.support.runs import HURRIED, summary_in, twin_process, words
from tests.support.urdfs import FILES
from twin.control.robot import ArmState
from twin.errors import DeviceFault, TwinError
from twin.timing import STEP_SECONDS

pytestmark = pytest.mark.skipif(
    not os.environ.get("TWIN_TESTS_ISOLATED"), reason="`make test-ros` runs it, on loopback alone"
)
PANDA, TIP, FINGERS = map(str, FILES["panda"])
HAND = {"tip": TIP, "fingers": FINGERS}
ARM = ["robot.driver=ros2", f"robot.tip={TIP}", f"robot.fingers={FINGERS}"]
RUN = ["scenario=pick_place", f"robot={PANDA}", *ARM, "decoder=oracle", *words(HURRIED)]
RUN += ["console=false", "report=false"]
ROBOTIQ = {
    "joint_names": ",".join(f"joint_{number}" for number in range(1, 8)),
    "gripper_joints": "knuckle",
    "gripper_range": "0,0.8",
}


@pytest.fixture
def emulate():
    with ExitStack() as stack:

        def start(robot=PANDA, values=None, **traits):
            values = values or (HAND if robot == PANDA else {})
            return EmulatedArm(stack, robot, traits, driver="ros2", **values)

        yield start


def swing(arm, steps, speed=0.5):
    """Turn the first joint steadily, whatever the arm does."""
    state = arm.read()
    for step in range(1, steps + 1):
        turn = speed * STEP_SECONDS * step * np.eye(len(state.joints))[0]
        arm.command(ArmState(state.joints + turn, state.gripper))
        time.sleep(STEP_SECONDS)
        arm.read()
    return state.joints + turn


@pytest.mark.parametrize(
    ("robot", "values", "traits"),
    [
        (PANDA, None, {"gripper": PARALLEL_ACTION}),
        (PANDA, None, {"gripper": TRAJECTORY, "parameters": False}),
        (PANDA, None, {"gripper": SHARED, "parameters": False}),
        ("kinova_gen3", ROBOTIQ, {"gripper": GRIPPER_ACTION}),
        ("kuka_iiwa7", None, {"gripper": POSITIONS}),
        ("ax18a", None, {"gripper": SHARED}),
    ],
    ids=["parallel", "trajectory", "shared_untold", "gen3_action", "iiwa_forward", "ax18a_shared"],
)
def test_every_arm_and_kind_of_gripper_keeps_the_contract(emulate, robot, values, traits):
    assert len(emulate(robot, values, **traits).check_driver()) == 11


def test_lost_messages_do_no_harm(emulate):
    bench = emulate(gripper=TRAJECTORY)
    bench.inject("lossy")
    assert len(bench.check_driver()) == 11


def test_an_endless_joint_crosses_half_a_turn_the_short_way(emulate):
    bench = emulate("kinova_gen3")
    bench.put([3.0, *bench.model.home[1:]])
    bench.emulator._arm._points[0, -1] = 3.0  # As if its controller had started there.
    arm = bench.connect()
    arm.enable()
    goal = swing(arm, 30)
    np.testing.assert_allclose(bench.at_rest(), [goal[0], *bench.model.home[1:]], atol=0.005)
    assert arm.read().joints[0] == pytest.approx(3.375, abs=0.01)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("silent", "stale joint states"),
        ("frozen", "stamps do not advance"),
        ("nan", "not a number"),
        ("rival", "Two nodes"),
        ("inactive", "does not follow"),
        ("unloaded", "no longer listens"),
    ],
)
def test_each_fault_is_named_and_leaves_the_arm_standing(emulate, fault, said):
    bench = emulate()
    arm = bench.connect()
    arm.enable()
    goal = swing(arm, 10)
    bench.inject(fault)
    with pytest.raises(DeviceFault, match=said):
        swing(arm, 200)
    np.testing.assert_allclose(rest := bench.at_rest(), goal, atol=0.3)
    np.testing.assert_allclose(rest[1:], goal[1:], atol=0.011)
    if fault in ("silent", "inactive"):
        bench.inject("none")
        time.sleep(0.2)
        arm.enable()
        np.testing.assert_allclose(bench.at_rest(), rest, atol=0.002)
        goal = swing(arm, 10, -0.5)
        np.testing.assert_allclose(bench.at_rest(), goal, atol=0.005)


@pytest.mark.parametrize("gripper", [GRIPPER_ACTION, SHARED])
def test_arming_again_keeps_a_grip_on_an_object_but_does_not_renew_a_lost_one(emulate, gripper):
    bench = emulate(gripper=gripper)
    arm, pushes, limit = bench.connect(), [], [0.5]
    grip = bench.body.grip
    bench.body.grip = lambda share: (pushes.append(share), grip(min(share, limit[0])))

    def ask(share, steps):
        for _ in range(steps):
            arm.command(ArmState(bench.model.home, share))
            time.sleep(STEP_SECONDS)
            state = arm.read()
        return state

    arm.enable()
    eventually(lambda: (state := ask(1, 5)).gripper > 0.45 and not state.gripping)
    arm.hold()
    pushes.clear()
    arm.enable()
    assert ask(1, 20).gripper == pytest.approx(0.5, abs=0.02) and min(pushes) > 0.99
    arm.hold()
    limit[0] = 0  # Somebody has opened it.
    eventually(lambda: arm.read().gripper < 0.01)
    arm.enable()
    ask(0, 20)
    assert gripper == GRIPPER_ACTION or pushes[-1] < 0.02
    limit[0] = 1
    eventually(lambda: ask(1, 5).gripper > 0.95)


def test_a_refused_gripper_goal_is_a_fault(emulate):
    bench = emulate(gripper=GRIPPER_ACTION)
    arm = bench.connect()
    arm.enable()
    bench.inject("inactive")
    with pytest.raises(DeviceFault, match="did not accept a goal"):
        eventually(lambda: arm.command(ArmState(arm.read().joints, 1)))


def test_what_is_missing_is_named_beside_what_is_there(emulate):
    bench = emulate("kinova_gen3", ROBOTIQ)
    domain, _, controller = bench.emulator.address.partition("/")
    for changes, said in [
        ({"address": f"{domain}/other"}, f"controllers there are: /{controller}"),
        ({"address": f"{int(domain) + 1}/{controller}"}, "Nothing listened.*check the domain"),
        ({"joint_names": ()}, r"No position of J1, .*joint_1.*robot\.joint_names"),
        ({"states": ("/joint_states",)}, "No joint states came.*twin_emulator_.*/joint_states"),
        ({"gripper_joints": (), "gripper_range": None}, r"robot\.gripper_joints=knuckle"),
        ({"gripper": "claw"}, "no gripper controller called claw"),
    ]:
        with pytest.raises(TwinError, match=said):
            bench.connect(connect_timeout=4, **changes)
    bench.inject("rival")
    with pytest.raises(TwinError, match="Two nodes"):
        bench.connect()
    np.testing.assert_allclose(bench.joints(), bench.model.home, atol=1e-3)


@pytest.mark.parametrize("how", ["kill twin", "freeze twin", "kill both its processes"])
def test_killing_twin_leaves_the_arm_standing(emulate, how):
    bench = emulate()
    with bench.moving_parent() as (parent, child):
        if "both" in how:
            os.kill(child, signal.SIGKILL)
        parent.send_signal(signal.SIGSTOP if "freeze" in how else signal.SIGKILL)
        then = bench.joints()
        np.testing.assert_allclose(rest := bench.at_rest(), then, atol=0.08)
        time.sleep(0.5)
        np.testing.assert_allclose(bench.joints(), rest, atol=1e-3)
    eventually(lambda: has_ended(child))


def test_the_panda_does_pick_place(tmp_path):
    with twin_process("run", *RUN, "emulated", "trials=3", f"out={tmp_path}") as run:
        errors = run.communicate()[1]
    assert run.returncode == 0, errors
    summary = summary_in(tmp_path)
    assert {trial["intended"] for trial in summary["trials"]} == {"left", "right", "rest"}
    assert summary["metrics"]["task_success"] == 1
    assert summary["metrics"]["placement_error_mm"] < 3
    with twin_process("replay", tmp_path, "trials=1", f"out={tmp_path / 'again'}") as replay:
        assert replay.wait() == 0


def test_doctor_finds_the_emulator_node_and_killing_that_stops_a_run(tmp_path):
    scenario = "scenario=center_out"  # It has no camera, whose loss would be noticed first.
    with twin_process("emulate", PANDA, scenario, *ARM) as node:
        try:
            reach = []
            while not (reach and reach[-1].startswith("robot.timeout")):
                reach.append(node.stdout.readline().strip())
                assert reach[-1], node.stderr.read()
            with twin_process("doctor", f"robot={PANDA}", *ARM, *reach) as doctor:
                assert "answers and could be armed" in doctor.communicate()[0]
            more = ["real", "eeg=synthetic", "decoder=oracle", "report=false", "--yes"]
            more.append(f"out={tmp_path}")
            with twin_process("run", scenario, f"robot={PANDA}", *ARM, *reach, *more) as run:
                eventually(lambda: (tmp_path / "recording.xdf").exists(), 60)
                time.sleep(5)
                with open(f"/proc/{node.pid}/task/{node.pid}/children") as children:  # noqa: PTH123
                    os.kill(int(children.read()), signal.SIGKILL)
                assert run.wait(20) == 3
        finally:
            node.terminate()
    assert "stale joint states" in summary_in(tmp_path)["stop_reason"]
