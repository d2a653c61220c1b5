"""The Gen3's working poses and limits. Its geometry is in the URDF."""

import math
from pathlib import Path

import numpy as np

from twin.control.redundant_arm import RedundantArm


class Gen3(RedundantArm):
    urdf = Path(__file__).with_name("gen3.urdf")
    home = np.array([0, 0.35, math.pi, -1.5, 0, 1.85 - math.pi, math.pi / 2])
    reach = (0.33, 0.66)
    keep_out = 0.2
    least_manipulability = 0.02
