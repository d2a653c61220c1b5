import pytest

from twin.decoding.interface import TRY_AGAIN
from twin.runs.feedback import Feedback
from twin.timing import Phase

PAUSE, CUE, ACT = Phase.PAUSE, Phase.CUE, Phase.ACT


@pytest.mark.parametrize(
    ("scenario", "steps", "shown"),
    [
        ("pick_place", [PAUSE, CUE, CUE, (ACT, "left"), ACT, PAUSE], [None, 1, 2, 3, 3, None]),
        ("pick_place", [CUE, (ACT, TRY_AGAIN), PAUSE, CUE], [0, 1, None, 3]),
        ("center_out", [CUE, (CUE, "left"), CUE, (CUE, "back"), ACT], [0, 1, 1, 3, 3]),
        ("anticipation", [(CUE, "left"), CUE, ACT, (ACT, "rest")], [0, 1, 2, 2]),
        ("gone.py", [(CUE, "left"), CUE, (CUE, "right"), CUE], [0, 1, 2, 3]),
    ],
)
def test_bars_follow_the_cue_and_stand_still_from_the_decision(scenario, steps, shown):
    feedback, seen = Feedback(scenario), []
    for number, step in enumerate(steps):
        phase, choice = step if isinstance(step, tuple) else (step, None)
        feedback.follow(phase, {"left": number}, choice)
        seen.append(feedback.probabilities.get("left"))
    assert seen == shown
