"""The iiwa 7's working poses and limits. Its geometry is in the URDF."""

import math
from pathlib import Path

import numpy as np

from twin.control.redundant_arm import RedundantArm


class Iiwa7(RedundantArm):
    urdf = Path(__file__).with_name("iiwa7.urdf")
    home = np.array([0, 0.4, 0, -1.5, 0, math.pi - 1.9, 0])
    reach = (0.43, 0.73)
    keep_out = 0.25
    feels_grip = False  # Its gripper is switched by a digital output, and reports nothing back.
    least_manipulability = 0.04
