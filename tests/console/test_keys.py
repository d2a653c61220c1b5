"""The arrow keys' way into each scenario's simulated user."""

import numpy as np
import pytest

from tests.support.runs import SMALL, decisions, open_env, settings_for
from twin import registry
from twin.launch import run_to_the_end
from twin.reports.run_report import _scored_as
from twin.runs.stored import StoredRun
from twin.runs.watchers import Watcher
from twin.timing import Phase


@pytest.mark.parametrize("scenario", registry.entries("scenario"))
def test_the_simulated_user_does_what_the_keys_say(scenario):
    several = "paradigms" in registry.entry("scenario", scenario)
    settings = {"stage": "uncued", "paradigm": "imagery" if several else None}

    def activities(intent):
        with open_env(scenario, **settings, eeg={"montage": "unicorn8"}) as env:
            env.steer_user(intent)
            read, seen = env.eeg.read, set()

            def noting(due, activity):
                movement = activity.movement
                seen.add((movement.hand, movement.direction) if movement else activity.imagery)
                return read(due, activity)

            env.eeg.read = noting
            env.reset(seed=0)
            info = {}
            while not seen - {None}:
                info = env.step({"motion": np.zeros(env.action_space["motion"].shape)})[4]
            assert info["intent"] == intent
            return seen

    assert activities("left") != activities("right")


class Keyboard(Watcher):
    """Left is held from the start, and right is pressed so many seconds into the first cue."""

    def __init__(self, seconds):
        self.steps = round(40 * seconds)

    def observed(self, run, observation, info):
        self.steps -= run.armed and observation["phase"] == Phase.CUE
        run.steer_user("left" if self.steps > 0 else "right")


@pytest.mark.parametrize(("seconds", "first"), [(0.9, "right"), (2.5, "left"), (3.5, "left")])
def test_a_key_too_late_for_one_cue_counts_in_the_next(seconds, first, tmp_path):
    keys = SMALL | {"calibration.trials": 0, "eeg.montage": "standard32", "trials": 2}
    settings = settings_for(**keys, controller="tests.runs.test_runner:Idle", out=str(tmp_path))
    assert decisions(run_to_the_end(settings, [Keyboard(seconds)])) == [
        (first,) * 2,
        ("right",) * 2,
    ]
    stored = StoredRun(tmp_path)
    cues = [entry for entry in stored.entries("phase") if entry["phase"] == "cue"]
    assert [_scored_as(cue, stored) for cue in cues] == [first, "right"]  # The report's shading.


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [("teleop", {}), ("center_out", {}), ("select", {"paradigm": "ssvep", "task.objects": 2})],
)
def test_no_paradigm_takes_a_key_in_a_cue_s_last_second(scenario, keys):
    def cue(late):
        """The intent in each of its steps. The key changes after so many of them."""
        env.steer_user(one)
        observation, info = env.reset(seed=0)
        intents = []
        while not intents or observation["phase"] == Phase.CUE:
            env.steer_user(other if len(intents) >= late else one)
            observation, _, _, _, info = env.step({"motion": still})
            intents += [info["intent"]] if intents or observation["phase"] == Phase.CUE else []
        return intents

    with open_env(scenario, **keys, eeg={"montage": "unicorn8"}) as env:
        (one, other, *_), still = env.classes, np.zeros(env.action_space["motion"].shape)
        early = cue(10)
        assert early[-1] == other and set(cue(len(early) - 35)) == {one}
