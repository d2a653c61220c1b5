"""One calibration for all the runs of a sweep in which it cannot differ."""

import numpy as np

from twin.arrays import Floats
from twin.control.controller import Belief, Controller
from twin.runs.calibration import Calibrated
from twin.runs.operator import Operator
from twin.runs.runner import Runner
from twin.spaces import Observation


class Unused(Controller):
    """Stands in while only the calibration is run."""

    def act(self, observation: Observation, belief: Belief) -> Floats:
        return np.empty(0)


class Calibrating(Operator):
    """Ends the run after its calibration."""

    calibrated: Calibrated | None = None

    def conduct(self, runner: Runner) -> None:
        earlier = len(runner.warnings)
        runner.calibrate()
        assert runner.decoder
        self.calibrated = Calibrated.of(runner.env, runner.decoder, runner.warnings[earlier:])


class Resuming(Operator):
    """Takes a run on from the end of a calibration that was made elsewhere."""

    def __init__(self, calibrated: Calibrated) -> None:
        super().__init__()
        self._calibrated = calibrated

    def conduct(self, runner: Runner) -> None:
        runner.resume(self._calibrated)
        super().conduct(runner)
