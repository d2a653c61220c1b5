"""A user's URDF, however it was written and saved; and what is said of one that cannot be used."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest

from robots.custom.anatomy import dissect
from robots.custom.mending import mend, write_urdf
from robots.custom.urdf import read_urdf
from tests.support.urdfs import arm_settings, rod_arm
from twin import TwinError
from twin.backends.rig import build_model
from twin.control.chain import Chain
from twin.settings.loading import load_settings

BASE_SHAPE = '<box size="0.1 0.1 0.1"/>'
CORNERS = [(x, y, z) for x in (-0.05, 0.05) for y in (-0.05, 0.05) for z in (-0.05, 0.05)]
TRIANGLES = [CORNERS[:3], CORNERS[3:6], CORNERS[5:]]
TEXT_STL = "solid a\n" + "".join(
    "facet normal 0 0 1\nouter loop\n"
    + "".join(f"vertex {x} {y} {z}\n" for x, y, z in corners)
    + "endloop\nendfacet\n"
    for corners in TRIANGLES
)


def mended(given):
    settings = load_settings(given).robot
    return write_urdf(mend(dissect(read_urdf(Path(settings.name)), settings)), np.zeros(3))


def model_of(given):
    return build_model(load_settings(given))


def added(text):
    return lambda urdf: urdf.replace("</robot>", f"{text}</robot>")


def with_base_mesh(name):
    return lambda urdf: urdf.replace(BASE_SHAPE, f'<mesh filename="{name}"/>')


WORLD = '<joint name="bolt" type="{}"><parent link="world"/><child link="link0"/>{}</joint>'


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: "\n  " + text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", ""),
        lambda text: text.replace('"', "'").replace(
            "<robot ", "<robot xmlns='http://www.ros.org' "
        ),
        lambda text: text.replace('<axis xyz="0 1 0"', '<axis xyz=" 0  2.0e0\t0 "'),
        lambda text: text.replace(' rpy="0 0 0"', ""),
        added('<!-- <xacro:macro/> --><gazebo><plugin a="${b}"/></gazebo>'),
        added('<transmission><joint name="j1"/></transmission>'),
        added('<link name="world"/>' + WORLD.format("fixed", '<origin xyz="1 2 0.8"/>')),
        added(WORLD.format("floating", "")),
    ],
)
def test_other_spellings_give_the_same_arm(edit, tmp_path):
    plain = mended(arm_settings("six", tmp_path)).read_text()
    assert mended(arm_settings("six", tmp_path, edit)).read_text() == plain


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_gives_the_same_arm(encoding, tmp_path):
    given = arm_settings("six", tmp_path)
    plain = mended(given).read_text()
    text = rod_arm("six").replace("?>", ' encoding="UTF-8"?><!-- 90° -->')
    (tmp_path / "six.urdf").write_bytes(text.encode(encoding))
    assert mended(given).read_text() == plain


def test_a_world_link_says_which_way_is_up(tmp_path):
    tilted = added(WORLD.format("fixed", '<origin xyz="3 0 0" rpy="0.3 1.57079632679 0"/>'))
    tip = Chain(mended(arm_settings("six", tmp_path, tilted)), "tcp").pose(np.zeros(6))[:3, 3]
    np.testing.assert_allclose(tip, 1.11 * np.array([np.cos(0.3), -np.sin(0.3), 0]), atol=1e-9)


@pytest.mark.parametrize("name", ["package://arm/meshes/a b.STL", "../meshes/a%20b.STL"])
@pytest.mark.parametrize("binary", [False, True])
def test_a_mesh_is_found_in_its_package_and_measured(name, binary, tmp_path):
    (folder := tmp_path / "arm-main/urdf").mkdir(parents=True)
    (folder.parent / "meshes").mkdir()
    packed = b"".join(struct.pack("<12x9f2x", *np.ravel(corners)) for corners in TRIANGLES)
    content = b"solid".ljust(80) + struct.pack("<I", 3) + packed if binary else TEXT_STL.encode()
    (folder.parent / "meshes/a b.STL").write_bytes(content)
    text = mended(arm_settings("six", folder, with_base_mesh(name))).read_text()
    assert Path(re.search(r'filename="(.*?)"', text)[1]).read_bytes()[84:] == packed


def test_a_package_elsewhere_is_found_by_ros_package_path(tmp_path, monkeypatch):
    (tmp_path / "ws/parts").mkdir(parents=True)
    (tmp_path / "ws/parts/a.stl").write_text(TEXT_STL)
    given = arm_settings("six", tmp_path, with_base_mesh("package://parts/a.stl"))
    with pytest.raises(TwinError, match=r"package://parts/a\.stl.*ROS_PACKAGE_PATH"):
        mended(given)
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "ws"))
    assert ".stl" in mended(given).read_text()


def test_a_missing_visual_mesh_costs_only_the_looks(tmp_path, caplog):
    plain = mended(arm_settings("six", tmp_path)).read_text()
    gone = '<mesh filename="gone.dae"/>'
    given = arm_settings("six", tmp_path, lambda text: text.replace(BASE_SHAPE, gone, 1))
    assert mended(given).read_text().count("<box") == plain.count("<box")
    assert "gone.dae" in caplog.text


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (added('<xacro:include filename="a"/>'), "xacro file"),
        (lambda text: text.replace('lower="-3"', 'lower="${-pi}"'), "xacro file"),
        (lambda text: text[:900], "not well-formed"),
        (lambda text: "", "not well-formed"),
        (lambda text: "<sdf><model/></sdf>", "not a URDF"),
        (lambda text: '<!DOCTYPE a [<!ENTITY b "c">]><robot/>', "entities"),
        (lambda text: text.replace('xyz="0 0 0.15"', 'xyz="0 0 0,15"'), "'j2'.*decimal point"),
        (lambda text: text.replace('xyz="0 0 0.15"', 'xyz="0 nan 0"'), "'j2'.*3 numbers"),
        (lambda text: text.replace('lower="-2"', 'lower="3"'), "'j2' has a lower limit"),
        (lambda text: text.replace('"0 1 0"', '"0 0 0"'), "axis of no length"),
        (lambda text: text.replace('"revolute"', '"ball"'), "types are revolute"),
        (lambda text: text.replace('"revolute"', '"planar"', 1), "planar joint"),
        (lambda text: text.replace('name="link2"', 'name="link1"'), "name of its own"),
        (lambda text: text.replace('parent link="link2"', 'parent link="l"'), "no link 'l'.*link2"),
        (lambda text: text.replace('parent link="link0"', 'parent link="link3"'), "loop"),
        (lambda text: text.replace('mimic joint="grip"', 'mimic joint="mirror"'), "mimics itself"),
        (added(WORLD.format("fixed", "").replace("link0", "link3")), "two joints"),
        (with_base_mesh("six.urdf"), "not an STL"),
        (with_base_mesh("pointer.stl"), "Git LFS"),
    ],
)
def test_a_bad_file_is_refused_with_its_fault(edit, words, tmp_path):
    (tmp_path / "pointer.stl").write_text("version 1\noid sha256:0\n")
    with pytest.raises(TwinError, match=words):
        model_of(arm_settings("six", tmp_path, edit))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"robot.tip": "hand"}, "no link 'hand'.*panda_link0, .*panda_grasptarget"),
        ({"robot.fingers": "a,b"}, "no moving joint 'a'.*panda_joint1, .*panda_finger_joint2"),
        ({"robot.fingers": "panda_joint7"}, "cannot be one of robot.fingers"),
        ({"robot.tip": "panda_link2", "robot.fingers": ""}, "needs 3 to"),
        ({"robot.tip": "none", "robot.fingers": ""}, "branches.*panda_hand.*panda_finger_joint1"),
        ({"robot.home_joints": "0,1"}, "7 joints: panda_joint1"),
        ({"robot.home_joints": "0,-45,0,-135,0,90,45"}, "panda_joint4 is outside its limits"),
        ({"robot.home_joints": "0,1.7,0,-1.5,0,1.5,0"}, "in the table"),
        ({"robot": "gone.urdf"}, "no file gone.urdf"),
        ({"scenario": "pick_place", "robot.fingers": ""}, "needs an arm with a gripper.*fingers"),
        ({"scenario": "teleop"}, "needs a robot that walks.*go1"),
        ({"scenario": "pick_place", "backend": "emulated"}, "no driver.*sim"),
        ({"scenario": "pick_place", "backend": "real"}, "no driver.*sim"),
    ],
)
def test_bad_settings_say_what_the_file_has(given, words, tmp_path):
    with pytest.raises(TwinError, match=words):
        model_of(arm_settings("panda", tmp_path) | given)


@pytest.mark.parametrize("robot", ["ax18a", "five"])
def test_orientation_needs_six_joints(robot, tmp_path):
    given = arm_settings(robot, tmp_path) if robot == "five" else {"robot": robot}
    with pytest.raises(TwinError, match="six joints or more"):
        model_of(given | {"robot.orientation": True})
