"""A body for the AX-18A's emulator."""

from hardware.ax18a.servos import JOINTS


class Joints:
    """Stands in for the physics: joints stay where the test puts them."""

    def __init__(self):
        self.state = dict.fromkeys(JOINTS, (0.0, 0.0, 0.0))
        self.driven = {}

    def measure(self, joint):
        return self.state[joint]

    def drive(self, joint, goal, speed, effort):
        self.driven[joint] = goal, speed, effort
