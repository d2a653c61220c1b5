"""URDFs such as users bring: PyBullet's, twin's own, and arms made here from rods."""

import math
from pathlib import Path

import pybullet_data

DATA = Path(pybullet_data.getDataPath())
ROBOTS = Path(__file__).parents[2] / "robots"
OWN_FINGERS = "left_finger,right_finger"
FILES = {
    "panda": (
        DATA / "franka_panda/panda.urdf",
        "panda_grasptarget",
        "panda_finger_joint1,panda_finger_joint2",
    ),
    "kuka": (DATA / "kuka_iiwa/model.urdf", "lbr_iiwa_link_7", ""),
    "xarm": (DATA / "xarm/xarm6_robot.urdf", "link6", ""),
    "xarm_gripper": (DATA / "xarm/xarm6_with_gripper.urdf", "link6", "drive_joint"),
    "gen3": (ROBOTS / "kinova_gen3/gen3.urdf", "tip", OWN_FINGERS),
    "iiwa7": (ROBOTS / "kuka_iiwa7/iiwa7.urdf", "tip", OWN_FINGERS),
    "ax18a": (ROBOTS / "ax18a/ax18a.urdf", "tip", OWN_FINGERS),
}
X, Y, Z, QUARTER = "1 0 0", "0 1 0", "0 0 1", math.pi / 2
# Each joint: its place on the link before, its axis, and its limits; None slides 0.3 m.
RODS = {
    "six": [
        ((0, 0, 0.1), Z, 3),
        ((0, 0, 0.15), Y, 2),
        ((0, 0, 0.35), Y, 2.6),
        ((0, 0, 0.15), Z, 3),
        ((0, 0, 0.17), Y, 2.1),
        ((0, 0, 0.07), Z, 3),
    ],
    "offset_wrist": [
        ((0, 0, 0.089), Z, 6.28),
        ((0, 0.136, 0.02), Y, 6.28),
        ((0.425, -0.12, 0), Y, 3.14),
        ((0.392, 0, 0), Y, 6.28),
        ((0, 0.093, 0), Z, 6.28),
        ((0, 0, -0.095), Y, 6.28),
    ],
    "five": [
        ((0, 0, 0.06), Z, 2.6),
        ((0, 0, 0.06), Y, 1.9),
        ((0, 0, 0.22), Y, 2.4),
        ((0, 0, 0.22), Y, 2),
        ((0, 0, 0.05), Z, 2.6),
    ],
    "four": [
        ((0, 0, 0.06), Z, 2.6),
        ((0, 0, 0.06), Y, 1.9),
        ((0, 0, 0.25), Y, 2.4),
        ((0, 0, 0.25), Y, 2),
    ],
    "telescope": [
        ((0, 0, 0.1), Z, 3),
        ((0, 0, 0.35), Y, 2.4),
        ((0, 0, 0.42), Z, None),
        ((0, 0, 0.05), Z, 3),
        ((0, 0, 0.05), Y, 2.1),
        ((0, 0, 0.06), Z, 3),
    ],
    "scara": [
        ((0, 0, 0.45), Z, 2.4),
        ((0.32, 0, 0), Z, 2.5),
        ((0.28, 0, -0.16), Z, None),
        ((0, 0, -0.04), Z, 6),
    ],
}
# From the last joint to the palm, and how the palm is turned there.
_PALMS = {"offset_wrist": ((0, 0.082, 0), -QUARTER), "scara": ((0, 0, -0.02), math.pi)}


def words(numbers):
    return " ".join(f"{number:.9g}" for number in numbers)


def link(name, size, centre, mass):
    shape = f'<origin xyz="{words(centre)}"/><geometry><box size="{words(size)}"/></geometry>'
    moments = " ".join(f'i{axis}="{mass / 200}"' for axis in ("xx", "yy", "zz"))
    return (
        f'<link name="{name}">\n<inertial><origin xyz="{words(centre)}"/><mass value="{mass}"/>'
        f'<inertia {moments} ixy="0" ixz="0" iyz="0"/></inertial>\n'
        f'<visual>{shape}<material name="paint"/></visual>\n<collision>{shape}</collision>\n</link>'
    )


def joint(name, kind, parent, child, place, more="", roll=0):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>\n'
        f'<origin xyz="{words(place)}" rpy="{roll} 0 0"/>{more}</joint>'
    )


def limited(axis, lower, upper, effort, speed):
    limit = f'lower="{lower}" upper="{upper}" effort="{effort}" velocity="{speed}"'
    return f'<axis xyz="{axis}"/><limit {limit}/>'


def rod_arm(name):
    """A blue arm with the link `tcp` between two fingers, of which `mirror` mimics `grip`."""
    joints = RODS[name]
    palm, roll = _PALMS.get(name, ((0, 0, 0.03), 0))
    parts = ['<material name="paint"><color rgba="0.05 0.15 0.9 1"/></material>']
    for index, end in enumerate([*(place for place, _, _ in joints), palm]):
        size = [abs(part) + (0.04 if index else 0.1 * (part == 0)) for part in end]
        parts.append(link(f"link{index}", size, [part / 2 for part in end], 1))
    for index, (place, axis, limit) in enumerate(joints):
        kind, limit = ("revolute", limit) if limit else ("prismatic", 0.15)
        more = limited(axis, -limit, limit, 150, 2 if kind == "revolute" else 0.5)
        parts.append(joint(f"j{index + 1}", kind, f"link{index}", f"link{index + 1}", place, more))
    parts += [
        link("palm", (0.04, 0.09, 0.04), (0, 0, 0.02), 0.3),
        joint("flange", "fixed", f"link{len(joints)}", "palm", palm, roll=roll),
        '<link name="tcp"/>',
        joint("tcp", "fixed", "palm", "tcp", (0, 0, 0.09)),
    ]
    # At 0 the fingers are open.
    for finger, side, mimic in (
        ("grip", 1, ""),
        ("mirror", -1, '<mimic joint="grip" multiplier="-1"/>'),
    ):
        more = limited("0 -1 0", *sorted((0, 0.035 * side)), 20, 0.1) + mimic
        parts += [
            link(finger, (0.02, 0.01, 0.06), (0, 0, 0.03), 0.05),
            joint(finger, "prismatic", "palm", finger, (0, 0.04 * side, 0.04), more),
        ]
    return '<?xml version="1.0"?>\n<robot name="rods">\n' + "\n".join(parts) + "\n</robot>\n"


def arm_settings(name, folder, edit=lambda text: text):
    """The settings that name one of FILES or RODS."""
    if name in FILES:
        path, tip, fingers = FILES[name]
    else:
        path, tip, fingers = folder / f"{name}.urdf", "tcp", "grip"
        path.write_text(edit(rod_arm(name)))
    return {"robot": str(path), "robot.tip": tip, "robot.fingers": fingers}
