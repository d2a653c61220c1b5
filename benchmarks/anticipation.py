"""The default decoder's delay, a whole default run, and its arm beside one that only reacts."""

import tempfile
import time

import twin
from benchmarks.measuring import Ratio


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        ours = twin.run_scenario("anticipation", out=f"{folder}/ours").metrics
        run_seconds = time.process_time() - began
        # One seed gives the same trials and reaches. This arm heeds no decoder, so none is fitted.
        reacting = twin.run_scenario(
            "anticipation",
            decoder="oracle",
            controller={"anticipate": False},
            report=False,
            out=f"{folder}/reacting",
        ).metrics

    def beside(what: str, metric: str, unit: str, at_most: float | None) -> Ratio:
        return Ratio(
            f"`anticipation`: {what}",
            ours[metric],
            "an arm that only reacts",
            reacting[metric],
            unit,
            at_most,
        )

    return [
        Ratio(
            "`readiness`, CTD: preprocessing and inference", ours["ctd_ms"], "the limit", 5, "ms", 1
        ),
        Ratio(
            "`anticipation`: a default run, with its report", run_seconds, "the limit", 60, "s", 1
        ),
        beside("cycle time", "cycle_seconds", "s", 1),
        beside("least gap to the moving hand (more is better)", "hand_clearance_mm", "mm", None),
    ]
