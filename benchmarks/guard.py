"""What the guard costs in each arm scenario: shapes, hands and homing plans."""

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import wraps
from unittest.mock import patch

import twin
from benchmarks.measuring import Ratio
from twin.control.arm_supervisor import ArmSupervisor
from twin.control.guard import Guard
from twin.control.separation import Separation
from twin.control.shapes import ArmShapes

TRIALS = {"pick_place": 6, "process_control": 1, "handover": 4, "center_out": 12, "anticipation": 8}
_GUARD = (
    (Guard, "redirect"),
    (Guard, "grasp"),
    (Separation, "look"),
    (Separation, "judge"),
    (ArmShapes, "travel"),
    (ArmSupervisor, "_plan_a_little"),
)
_ARMED_STEP = ((ArmSupervisor, "_move"), (ArmSupervisor, "step_home"))


class _Stopwatch:
    def __init__(self) -> None:
        self.seconds, self.calls = 0.0, 0

    def around(self, function: Callable[..., object]) -> Callable[..., object]:
        @wraps(function)
        def timed(*arguments: object, **options: object) -> object:
            start = time.thread_time()
            try:
                return function(*arguments, **options)
            finally:
                self.seconds, self.calls = self.seconds + time.thread_time() - start, self.calls + 1

        return timed


def measure() -> list[Ratio]:
    ratios = []
    for scenario, trials in TRIALS.items():
        guard, steps = _Stopwatch(), _Stopwatch()
        with ExitStack() as stack:
            for watch, methods in ((guard, _GUARD), (steps, _ARMED_STEP)):
                for owner, name in methods:
                    stack.enter_context(
                        patch.object(owner, name, watch.around(getattr(owner, name)))
                    )
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            twin.run_scenario(scenario, decoder="oracle", trials=trials, report=False, out=folder)
        whole = 1e3 * steps.seconds / steps.calls
        what = f"`{scenario}`: the guard, in an armed step (the whole supervisor: {whole:.2f} ms)"
        ratios.append(Ratio(what, 1e3 * guard.seconds / steps.calls, "the budget", 0.2, "ms", 1))
    return ratios
