from contextlib import closing

import numpy as np
import pytest

from robots.ax18a import conformal
from robots.ax18a.model import AX18A, TIP
from robots.ax18a.settings import AX18ASettings
from twin.control.arm_model import Unreachable
from twin.sim.arm import SimArm
from twin.sim.world import World

WIDE = AX18ASettings(limits="wide")
VECTORS = [
    ((0, 0, 0, 0), (482.6, 0, 42.0), (0, 0, 0, 1)),
    ((0, 2.2924, -1.7948, 0), (155.5, 0, 284.3), (0, -0.2462, 0, 0.9692)),
    ((0, 0.6757, -1.8715, 0), (300.0, 0, -49.0), (0, 0.5629, 0, 0.8265)),
    ((0.6, 1, -1.2, 0.8), (337.0, 208.4, 158.4), (-0.3973, -0.0267, 0.3080, 0.8640)),
    ((-1, 0.4, 0.5, -2), (213.0, -288.8, 309.6), (0.5523, -0.5695, 0.0880, 0.6024)),
]


@pytest.mark.parametrize(("joints", "millimetres", "quaternion"), VECTORS)
def test_urdf_and_kinematics_give_the_reference_poses(joints, millimetres, quaternion):
    model = AX18A(WIDE, TIP)
    with closing(World()) as world:
        arm = SimArm(world, model)
        for name, angle in zip(model.joint_names, joints, strict=True):
            world.bullet.resetJointState(arm.body, arm.indices[name], angle)
        pose = world.bullet.getLinkState(
            arm.body, arm.indices["tip"], computeForwardKinematics=True
        )
    assert 1000 * np.array(pose[4]) == pytest.approx(millimetres, abs=0.1)
    assert np.sign(np.dot(pose[5], quaternion)) * np.array(pose[5]) == pytest.approx(
        quaternion, abs=5e-4
    )
    assert 1000 * model.tool_position(np.array(joints)) == pytest.approx(millimetres, abs=0.1)


@pytest.mark.parametrize("limits", ["confirmed", "wide"])
def test_inverse_undoes_forward_over_the_workspace(limits):
    model, rng = AX18A(AX18ASettings(limits=limits)), np.random.default_rng(0)
    checked = 0
    for joints in rng.uniform(model.lower, np.minimum(model.upper, (9, 9, -0.05, 9)), (600, 4)):
        joints[3] = 0
        tool = model.tool_position(joints)
        if tool[0] * np.cos(joints[0]) + tool[1] * np.sin(joints[0]) > 0.01:
            assert model.solve(tool, model.home) == pytest.approx(joints, abs=1e-6)
            checked += 1
    assert checked > 450


def test_any_point_is_met_exactly_or_refused():
    model, solved = AX18A(AX18ASettings()), 0
    for tool in np.random.default_rng(1).uniform(-0.55, 0.55, (800, 3)):
        try:
            joints = model.solve(tool, model.home)
        except Unreachable:
            continue
        solved += 1
        assert model.tool_position(joints) == pytest.approx(tool, abs=1e-8)
        assert (joints >= model.lower).all() and (joints <= model.upper).all()
    assert 20 < solved < 400


@pytest.mark.parametrize(
    "tool", [(0.6, 0, 0), (0, 0, 0.2), (-0.3, 0, 0), (np.nan, 0, 0), (0.1555, 0, 0.2843)]
)
def test_unreachable_targets_are_refused(tool):
    with pytest.raises(Unreachable, match="cannot put its tool"):
        AX18A(AX18ASettings(), TIP).solve(np.array(tool), AX18A.home)


def test_spheres_and_a_plane_meet_where_geometry_says():
    first, second = conformal.sphere(np.zeros(3), 5), conformal.sphere(np.array([6.0, 0, 0]), 5)
    points = conformal.Circle(first, second).meet(conformal.plane(np.array([0, 0, 1.0])))
    assert sorted(np.round(points, 9).tolist()) == [[3, -4, 0], [3, 4, 0]]
    assert conformal.Circle(first, second).meet(conformal.plane(np.array([0, 0, 1.0]), 4.1)) == []
