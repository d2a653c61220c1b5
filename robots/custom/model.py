"""An arm of which twin knows only the URDF. The rest is measured from that."""

from contextlib import closing
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robots.custom.anatomy import TOOL, Anatomy, dissect
from robots.custom.hand import Hand, HandGauge
from robots.custom.mannequin import Mannequin
from robots.custom.mending import mend, write_urdf
from robots.custom.settings import CustomArmSettings
from robots.custom.stance import Stance
from robots.custom.survey import Reach, Survey
from robots.custom.urdf import read_urdf
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.chain import Chain
from twin.errors import TwinError


class _Measured(NamedTuple):
    urdf: Path
    hand: Hand
    stance: Stance
    reach: Reach
    table_height: float
    overlapping: frozenset[frozenset[str]]


_FULL_SIZE = 0.65
# By the mended file, whose name follows its content, and the home. It takes a second.
_MEASURED: dict[tuple[Path, tuple[float, ...]], _Measured] = {}


class CustomArm(ArmModel):
    tool_speed = 0.5
    gripper_seconds = 0.6

    def __init__(self, settings: CustomArmSettings) -> None:
        anatomy = mend(dissect(read_urdf(Path(settings.name).expanduser()), settings))
        self.joint_names = anatomy.joints
        self.finger_names = tuple(finger.name for finger in anatomy.fingers)
        self.mimics = tuple(each.name for each in anatomy.fingers if each.leader != each.name)
        super().__init__(settings)
        home = settings.home_joints
        if home and len(home) != len(self.joint_names):
            raise TwinError(
                f"robot.home_joints has {len(home)} numbers, and needs one for each of the arm's "
                f"{len(self.joint_names)} joints: {', '.join(self.joint_names)}."
            )
        key = write_urdf(anatomy, np.zeros(3)), home
        if key not in _MEASURED:
            _MEASURED[key] = _measure(anatomy, *key)
        self.urdf, hand, self._stance, self.reach, self.table_height, self.overlapping = _MEASURED[
            key
        ]
        if self.steerable and self._stance.holds != "rotation":
            raise TwinError(
                f"The joints of {settings.name} cannot turn its tool every way over the table, so "
                "robot.orientation=true is not for it. Leave that out, or check robot.tip."
            )
        if self.steerable:
            self._stance = deepcopy(self._stance)
            self._stance.solver.allow_for_steering()
        self.chain = chain = self._stance.chain
        self.lower, self.upper, self.joint_speeds = chain.lower, chain.upper, chain.speeds
        self.home = self._stance.home.copy()
        self.fingers_open, self.fingers_closed = hand.opened, hand.closed
        # A small arm is given light things, which a full pinch would press into and squeeze out.
        self.finger_effort = hand.effort * min(max(self.reach[1] / _FULL_SIZE, 0.5), 1) ** 2
        self.opening, self.slants = hand.opening, self._stance.holds == "position"
        self.finger_length = hand.finger_length
        self.overhang, self.hand_axes, self._pads = hand.overhang, hand.axes, hand.pads

    def usual_rotation(self, tool: Floats) -> Floats:
        return self._stance.rotation_at(tool)

    def solve(self, tool: Floats, near: Floats, rotation: Floats | None = None) -> Floats:
        joints = self._stance.solve(tool, near, rotation)
        self.check_limits(joints, tool)
        return joints

    def grasp_position(self, centre: Floats) -> Floats:
        grasp = super().grasp_position(centre)
        if not self.slants:
            return grasp
        # The hand comes down slanted, so it is the fingers' lowest corners that go there.
        rotation = self.tool_rotation(self.solve(grasp, self.home))
        across = self.hand_axes[:, 0]
        corners = (self._pads - np.outer(self._pads @ across, across)) @ rotation.T
        lowest = corners[corners[:, 2].argmin()]
        return np.asarray(grasp - lowest + (0, 0, 0.001 - self.overhang))


def _measure(anatomy: Anatomy, draft: Path, home: tuple[float, ...]) -> _Measured:
    with closing(Mannequin(draft, anatomy.robot.path)) as mannequin:
        hand = HandGauge(anatomy, mannequin).measure()
        names = (finger.name for finger in anatomy.fingers)
        mannequin.pose(dict(zip(names, hand.opened, strict=True)))
        urdf = write_urdf(anatomy, hand.tool)
        survey = Survey(anatomy, mannequin, Chain(urdf, TOOL), hand)
        stance, reach = survey.from_home(np.array(home)) if home else survey.find_home()
    return _Measured(urdf, hand, stance, reach, survey.table_height, survey.overlapping)
