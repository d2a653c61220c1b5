import numpy as np
import pytest

from robots.go1.model import LEGS, SPEEDS, foot_position, leg_angles
from tests.support.go1 import on_a_floor
from twin.control.base import STILL, seen_from
from twin.timing import STEP_SECONDS, to_steps

# Leg, angles, and the foot's centre in mm, computed from the vendor's description.
FEET = [
    ("FL", (0, 0, 0), (188.1, 126.8, -426.0)),
    ("FL", (0, 0.9, -1.8), (188.1, 126.8, -264.8)),
    ("FR", (-0.2, 0.67, -1.3), (181.3, -192.5, -316.4)),
    ("RL", (0.3, 1.2, -2.2), (-207.4, 180.0, -160.0)),
    ("RR", (0.4, -0.3, -1), (80.1, -19.0, -271.1)),
]


@pytest.fixture
def go1():
    world, body = on_a_floor()
    yield world, body
    world.close()


def drive(world, body, velocity, seconds):
    """The mean velocity, from the poses."""
    moves = []
    for _ in range(to_steps(seconds)):
        before = body.read().pose
        body.command(velocity)
        world.step()
        moves.append(seen_from(before, body.read().pose))
    return np.mean(moves, axis=0) / STEP_SECONDS


@pytest.mark.parametrize(("leg", "angles", "millimetres"), FEET)
def test_urdf_and_model_put_the_feet_where_the_vendor_does(go1, leg, angles, millimetres):
    world, body = go1
    for part, angle in zip(("hip", "thigh", "calf"), angles, strict=True):
        world.bullet.resetJointState(body.body, body.indices[f"{leg}_{part}"], angle)
    link = world.bullet.getLinkState(body.body, body.indices[f"{leg}_foot"], 0, 1)
    for foot in (np.subtract(link[4], body.on_trunk((0, 0, 0))), foot_position(leg, angles)):
        assert 1000 * np.array(foot) == pytest.approx(millimetres, abs=0.1)


def test_it_weighs_what_a_go1_does(go1):
    world, body = go1
    masses = [world.bullet.getDynamicsInfo(body.body, link)[0] for link in range(-1, 16)]
    assert sum(masses) == pytest.approx(13.1, abs=0.01)


def test_leg_angles_inverts_foot_position():
    for angles in np.random.default_rng(0).uniform((-0.6, 0.3, -2.4), (0.6, 1.4, -1), (100, 3)):
        for leg in LEGS:
            assert leg_angles(leg, foot_position(leg, angles)) == pytest.approx(angles)


@pytest.mark.parametrize("velocity", [(0.3, 0, 0), (0, 0, 0.5), (0.3, 0, -0.5), (-0.2, 0.2, 0)])
def test_it_follows_a_velocity_and_then_stands_at_rest(go1, velocity):
    world, body = go1
    drive(world, body, velocity, 1)
    assert drive(world, body, velocity, 2.2) == pytest.approx(velocity, rel=0.2, abs=0.02)
    drive(world, body, STILL, 2.5)
    assert world.resting
    assert body.read().height == pytest.approx(0.285, abs=0.003)


def test_it_trots_on_its_feet_within_its_motors_limits(go1):
    world, body = go1
    bullet, feet = world.bullet, {body.indices[f"{leg}_foot"]: leg for leg in LEGS}
    limits = np.array([bullet.getJointInfo(body.body, index)[8:12] for index in body.motors])
    supports, slips = set(), []

    def check():
        angles, speeds, _, torques = zip(
            *bullet.getJointStates(body.body, body.motors), strict=True
        )
        assert (limits[:, 0] < angles).all() and (angles < limits[:, 1]).all()
        assert (np.abs(torques) <= limits[:, 2] + 1e-3).all()
        assert (np.abs(speeds) <= limits[:, 3]).all()
        loaded = {c[3] for c in bullet.getContactPoints(body.body) if c[9] > 5}
        supports.add(frozenset(feet[link] for link in loaded))
        slips.extend(np.hypot(*bullet.getLinkState(body.body, i, 1)[6][:2]) for i in loaded)

    world.call_every(1, check)
    drive(world, body, (0.4, 0, 0.3), 3)
    assert {frozenset({"FR", "RL"}), frozenset({"FL", "RR"})} <= supports
    assert np.median(slips) < 0.05


def test_without_friction_it_gets_nowhere(go1):
    world, body = go1
    world.bullet.changeDynamics(next(iter(world.scenery)), -1, lateralFriction=0)
    assert abs(drive(world, body, (0.3, 0, 0), 2)[0]) < 0.02


def test_random_commands_do_not_topple_it(go1):
    world, body = go1
    rng = np.random.default_rng(1)
    for _ in range(25):
        velocity = rng.choice([-1, 0, 1], 3) * SPEEDS
        drive(world, body, tuple(velocity.tolist()), rng.uniform(0.1, 1.1))
        assert max(map(abs, body.read().tilt)) < 0.15
        assert body.read().height > 0.25


def test_full_speed_on_all_three_axes_at_once_stays_calm(go1):
    world, body = go1
    for velocity in [(-0.4, 0.25, 0.8)] * 8 + [(-0.4, -0.25, 0.8)] * 16:
        drive(world, body, velocity, 0.25)
        assert max(map(abs, body.read().tilt)) < 0.12


def test_the_gait_does_not_depend_on_how_steps_are_grouped():
    poses = []
    for groups in ([6] * 40, [1, 2, 5, 3, 4] * 16):
        world, body = on_a_floor()
        body.command((0.3, 0, 0.2))
        for count in groups:
            world.advance(count)
        poses.append(body.read().pose)
        world.close()
    assert poses[0] == poses[1] and poses[0][0] > 0.1


def test_ranges_are_ahead_left_right_and_behind(go1):
    world, body = go1
    world.add_box((0.2, 0.4, 1), (1.39, 0, 0.5), (1, 1, 1))
    world.add_box((0.4, 0.2, 1), (0, 0.76, 0.5), (1, 1, 1))
    assert body.read().ranges == pytest.approx((1, 0.5, 2, 2), abs=0.01)
