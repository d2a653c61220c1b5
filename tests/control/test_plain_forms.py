"""The control code's quick arithmetic, against the same written plainly."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from twin.backends.rig import build_model
from twin.bullet import Client, pybullet
from twin.control import linalg
from twin.control.chain import Chain
from twin.control.eeg_watchdog import EEGWatchdog, flat_and_saturated
from twin.control.shapes import FAR, ArmShapes
from twin.control.surroundings import Solid
from twin.eeg.source import Chunk
from twin.errors import SafetyStop
from twin.settings.control import SafetySettings
from twin.settings.loading import load_settings


def random_joints(rng, square):
    """Right angles make axes parallel or opposed, where Euler's angles are singular."""
    for _ in range(7):
        axis = np.eye(3)[rng.integers(3)] * rng.choice([-1, 1]) if square else rng.normal(size=3)
        rpy = np.pi / 2 * rng.integers(-2, 3, 3) if square else rng.uniform(-3, 3, 3)
        kind = rng.choice(["revolute", "revolute", "revolute", "prismatic", "fixed"])
        yield kind, rng.normal(0, 0.2, 3), rpy, axis / np.linalg.norm(axis)


@pytest.mark.parametrize("seed", range(20))
def test_a_chain_is_the_product_of_its_joints_transforms(seed, tmp_path):
    rng, urdf = np.random.default_rng(seed), tmp_path / "arm.urdf"
    joints = list(random_joints(rng, square=seed % 2))
    text = "".join(
        '<joint name="j{0}" type="{2}"><parent link="l{0}"/><child link="l{1}"/>'
        '<origin xyz="{3}" rpy="{4}"/><axis xyz="{5}"/><limit velocity="1"/></joint>'.format(
            i, i + 1, kind, *(" ".join(map(str, each)) for each in numbers)
        )
        for i, (kind, *numbers) in enumerate(joints)
    )
    urdf.write_text(f"<robot>{text}</robot>", encoding="utf-8")
    chain = Chain(urdf, "l7")
    for angles in rng.uniform(-4, 4, (40, len(chain.names))):
        turn, at, left, placed = np.eye(3), np.zeros(3), list(angles), []
        for kind, xyz, rpy, axis in joints:
            at, turn = at + turn @ xyz, turn @ Rotation.from_euler("xyz", rpy).as_matrix()
            if kind == "prismatic":
                at = at + turn @ axis * left.pop(0)
            elif kind == "revolute":
                turn = turn @ Rotation.from_rotvec(axis * left.pop(0)).as_matrix()
            placed += [] if kind == "fixed" else [(kind, at, turn @ axis)]
        jacobian = [
            [*axis, 0, 0, 0] if kind == "prismatic" else [*np.cross(axis, at - origin), *axis]
            for kind, origin, axis in placed
        ]
        np.testing.assert_allclose(chain.pose(angles)[:3], np.c_[turn, at], atol=1e-12)
        np.testing.assert_allclose(chain.jacobian(angles).T, jacobian, atol=1e-12)
        np.testing.assert_allclose(
            chain.joint_positions(angles), [p[1] for p in placed], atol=1e-12
        )
    assert np.isnan(chain.pose(np.full(len(chain.names), np.inf))).any()


@pytest.fixture(scope="module", params=["ax18a", "kinova_gen3", "kuka_iiwa7"])
def arm(request):
    model = build_model(load_settings({"scenario": "pick_place", "robot": request.param}))
    return model, ArmShapes(model)


def test_the_fastest_link_travels_as_far_as_pybullet_moves_it(arm):
    (model, shapes), rng = arm, np.random.default_rng(0)

    def points(joints):
        shapes.pose(joints)
        links = shapes._bullet.getLinkStates(shapes._body, shapes._moved[1:])
        return np.array([*(link[4] for link in links), model.tool_position(joints)])

    for joints, way in rng.normal(size=(20, 2, len(model.home))):
        moved = points(joints + 1e-3 * way) - points(joints - 1e-3 * way)
        expected = np.linalg.norm(moved, axis=1).max() / 2
        assert shapes.travel(joints, joints + 1e-3 * way) == pytest.approx(expected, rel=2e-3)


def test_gaps_are_those_that_pybullet_gives_for_named_arguments(arm):
    (model, shapes), rng = arm, np.random.default_rng(0)
    box = shapes.obstacle("a box", Solid((0.1, 0.2, 0.3), (0.4, 0.1, 0.2)))

    def named(part, side):
        if part.link is not None:
            return {f"body{side}": shapes._body, f"linkIndex{side}": part.link}
        pose = part.position, part.orientation
        if part.rides:
            palm = shapes._bullet.getLinkState(shapes._body, shapes._palm)[4:6]
            pose = pybullet.multiplyTransforms(*palm, *pose)
        keys = ("collisionShape", "collisionShapePosition", "collisionShapeOrientation")
        values = zip(keys, (part.shape, *pose), strict=True)
        return {f"body{side}": -1} | {key + side: value for key, value in values}

    for joints in rng.normal(size=(5, len(model.home))):
        for part in shapes.parts[2:]:
            for other in (box, shapes.parts[0]):
                gap = shapes.gap(part, other, joints)[0]
                both = named(part, "A") | named(other, "B")
                assert gap == min(
                    p[8] for p in shapes._bullet.getClosestPoints(distance=FAR, **both)
                )


def test_a_closed_client_never_reaches_the_world_that_took_its_id():
    closed = Client()
    assert closed.getNumBodies() == 0
    closed.close()
    other = Client()
    with pytest.raises(pybullet.error):
        closed.getNumBodies()
    other.close()


def test_the_unchecked_loops_give_what_numpy_gives():
    for matrix in np.random.default_rng(0).normal(size=(20, 6, 6)):
        assert np.array_equal(linalg.solve(matrix, matrix[0]), np.linalg.solve(matrix, matrix[0]))
        assert linalg.det(matrix) == np.linalg.det(matrix)


def test_the_watchdog_stops_for_just_the_windows_with_a_flat_or_saturated_channel():
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(200):
        window = rng.normal(0, 10, (4, 88))
        rail = 10 ** rng.uniform(-3, 4)
        window[2] = np.clip(window[2] * rail * rng.choice([0.03, 3]), -rail, rail)
        flat, saturated = flat_and_saturated(window)
        assert np.array_equal(flat, np.ptp(window, axis=1) < 0.01)
        watchdog = EEGWatchdog("abcd", 250, SafetySettings(max_bad_channels=0))
        watchdog.check_freshness(Chunk(window))
        try:
            for _ in range(3):
                watchdog.check_quality(window)
        except SafetyStop:
            assert flat[2] or saturated[2]
        else:
            assert not (flat | saturated).any()
        outcomes.add((flat[2], saturated[2]))
    assert len(outcomes) == 3
