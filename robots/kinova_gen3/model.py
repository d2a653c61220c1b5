"""The Gen3's working poses, limits and wrist camera. Its geometry is in the URDF."""

import math
from pathlib import Path

import numpy as np

from robots.kinova_gen3.settings import Gen3Settings
from twin.arrays import Floats
from twin.control.chain import Chain
from twin.control.redundant_arm import RedundantArm
from twin.sim.camera import View

# Kinova's default calibration of the colour camera at 640×480: fx, fy, cx, cy.
_LENS = (653.7, 651.9, 311.8, 232.4)
# The soft limits of Kinova's own ROS configuration.
_SPEED = math.radians(50)
_ACCELERATIONS = np.array([1.0, 1, 1, 1, 10, 10, 10])


def _pointing_down(shoulder: float, elbow: float) -> Floats:
    return np.array([0, shoulder, math.pi, elbow, 0, shoulder - elbow - math.pi, math.pi / 2])


class Gen3(RedundantArm):
    urdf = Path(__file__).with_name("gen3.urdf")
    home = _pointing_down(0.35, -1.5)
    reach = (0.33, 0.66)
    keep_out = 0.2
    least_manipulability = 0.02

    def __init__(self, settings: Gen3Settings) -> None:
        super().__init__(settings)
        self.joint_speeds = np.minimum(self.joint_speeds, _SPEED)
        self._camera = Chain(self.urdf, "camera")
        self._looks_from_wrist = settings.camera == "wrist"
        if self._looks_from_wrist:
            self.home = _pointing_down(0.155, -0.945)

    @property
    def joint_accelerations(self) -> Floats:
        return _ACCELERATIONS

    def wrist_view(self, joints: Floats) -> View:
        _, down, forward, eye = self._camera.pose(joints)[:3].T
        target, up = tuple(eye + forward), tuple(-down)
        return View(tuple(eye), target, up=up, fixed=False, lens=_LENS)

    def mounted_view(self, joints: Floats) -> View | None:
        return self.wrist_view(joints) if self._looks_from_wrist else None
