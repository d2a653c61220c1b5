"""Turns the latest command into a velocity, with help where `task.shared_control` allows."""

import numpy as np

from robots.go1.model import LEAST_SPEED, Go1
from scenarios.teleop.commands import velocities
from scenarios.teleop.settings import TeleopSettings
from twin.arrays import Floats
from twin.control.base import STILL, Velocity
from twin.control.controller import Belief, Controller, Observation
from twin.timing import Phase

# A command holds this long into the next trial, so that back-to-back trials are one walk.
_CARRY_OVER_SECONDS = 0.11
# Full speed from this probability of the command on, and half of it at chance.
_SURE, _UNSURE_SHARE = 0.85, 0.5
# Metres from the sensors: it slows, goes no further, backs off, and steps aside.
_SLOW, _STOP, _BACK_OFF, _STEP_ASIDE = 0.7, 0.4, 0.22, 0.3
_ONBOARD = "What the user sees: the onboard camera"


class TeleopController(Controller):
    model: Go1
    settings: TeleopSettings

    def __init__(self, model: Go1, settings: TeleopSettings) -> None:
        super().__init__(model, settings)
        self._velocities = velocities(settings.task)
        self._command: str | None = None
        self._wants_picture, self._has_looked = settings.report, False

    def act(self, observation: Observation, belief: Belief) -> Floats:
        if observation["time"][0] > _CARRY_OVER_SECONDS:
            self._command = None if observation["phase"] == Phase.PAUSE else belief.choice
        elif belief.choice:
            self._command = belief.choice
        velocity = self._velocities.get(self._command or "rest", STILL)
        if velocity != STILL:
            if self.settings.task.shared_control:
                velocity = self._slowed(velocity, belief.probabilities)
                velocity = self._kept_clear(velocity, *observation["robot"]["ranges"].tolist())
            self._keep_picture(observation)
        return np.divide(velocity, self.model.speeds)

    def _slowed(self, velocity: Velocity, probabilities: dict[str, float]) -> Velocity:
        if self._command not in probabilities:
            return velocity
        chance = 1 / len(probabilities)
        sureness = min(max((probabilities[self._command] - chance) / (_SURE - chance), 0), 1)
        share = _UNSURE_SHARE + (1 - _UNSURE_SHARE) * sureness
        forward, _, yaw = velocity
        return forward and max(share * forward, LEAST_SPEED), 0.0, share * yaw

    def _kept_clear(
        self, velocity: Velocity, ahead: float, left: float, right: float, behind: float
    ) -> Velocity:
        """A sensor without a reading gives 0: the robot neither goes that way nor flees from it."""
        forward, _, yaw = velocity
        if forward and ahead < _SLOW:
            forward = LEAST_SPEED if ahead > _STOP else 0.0
            if not ahead:
                self.note = (
                    "The front obstacle sensor gives no reading, so the robot does not walk "
                    "forward. Without sensors, set task.shared_control=false."
                )
        # A turn swings nose and tail through whatever is close.
        forward = forward or _away(behind, ahead, _BACK_OFF)
        return forward, _away(right, left, _STEP_ASIDE), yaw

    def _keep_picture(self, observation: Observation) -> None:
        """One frame for the report, once the robot is under way."""
        if self._has_looked and observation["image_new"]:
            self.pictures[_ONBOARD], self._has_looked = observation["image"], False
        elif self._wants_picture and observation["time"][0] > 5:
            self.look, self._has_looked, self._wants_picture = True, True, False


def _away(negative_side: float, positive_side: float, margin: float) -> float:
    """The speed along an axis that leaves an obstacle within the margin, where there is room."""
    if 0 < negative_side < margin < positive_side:
        return LEAST_SPEED
    if 0 < positive_side < margin < negative_side:
        return -LEAST_SPEED
    return 0.0
