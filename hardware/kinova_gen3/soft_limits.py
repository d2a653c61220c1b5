"""The speeds and accelerations that an arm is set to keep to, below its hard limits."""

import logging

import numpy as np

from hardware.kinova_gen3.client import PATIENT_SECONDS, Client, Refused
from hardware.kinova_gen3.protocol import JOINTS, Call, ControlMode
from hardware.protobuf import Message, uint
from twin.control.robot import JointLimits

ASSUMED = JointLimits(np.full(JOINTS, 0.8727), np.array([1.0, 1, 1, 1, 10, 10, 10]))
"""What Kinova's own ROS configuration assumes."""
_log = logging.getLogger(__name__)


def ask_limits(client: Client) -> JointLimits:
    """The lowest of the control modes' limits, since it is unconfirmed whose apply to speeds."""
    answers = []
    for mode in ControlMode:
        try:
            payload = client.call(Call.SOFT_LIMITS, uint(1, mode), PATIENT_SECONDS).payload
        except Refused:
            continue
        answers.append(Message(payload))
    found = []
    for field, name, assumed in (
        (4, "speed", ASSUMED.speeds),
        (5, "acceleration", ASSUMED.accelerations),
    ):
        lists = [np.radians(answer.floats(field)) for answer in answers]
        usable = [each for each in lists if len(each) == JOINTS and (each > 0).all()]
        if not usable:
            _log.warning("The Gen3 reports no %s limits. Kinova's defaults are assumed.", name)
        found.append(np.min(usable, axis=0) if usable else assumed)
    return JointLimits(*found)
