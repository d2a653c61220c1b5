"""With a blank subject the EEG says nothing, so any difference between intents is a leak."""

import numpy as np
import pytest

import twin
from tests.support.runs import open_env
from twin import registry

LIGHT = {"subject": "blank", "eeg.montage": "unicorn8", "eeg.sfreq": 64}
LEAKS = {"handover": "hand", "center_out": "hand", "anticipation": "hand", "teleop": "image"}


def keys_that_tell(env, intents):
    """Those that differ between intents, in ten seconds of a trial with the robot at rest."""
    takes = []
    for intent in intents:
        env.steer_user(intent)
        seen, info = [env.reset(seed=0)[0]], {}
        while len(seen) < 400 and "trial" not in info:
            action = {"motion": np.zeros(env.action_space["motion"].shape)}
            observation, _, _, _, info = env.step(action | {"look": len(seen) % 130 == 0})
            seen.append(observation)
        assert info["intent"] == intent and env.observation_space.contains(seen[-1])
        takes.append([each | each.pop("robot") for each in seen])
    pairs = [pair for take in takes[1:] for pair in zip(takes[0], take, strict=False)]
    return {key for one, other in pairs for key in one if not np.array_equal(one[key], other[key])}


@pytest.mark.parametrize("scenario", registry.entries("scenario"))
def test_nothing_observed_depends_on_the_intent(scenario):
    with open_env(scenario, **LIGHT, task={"hide_intent": True}) as env:
        env.share_frames = True
        assert not keys_that_tell(env, env.classes)


@pytest.mark.parametrize("scenario", LEAKS)
def test_without_the_setting_the_observation_is_as_released(scenario):
    with open_env(scenario, **LIGHT) as env:
        env.share_frames = True
        assert keys_that_tell(env, ("left", "right")) == {LEAKS[scenario]}


def test_twins_own_controllers_refuse_it(tmp_path):
    with pytest.raises(twin.TwinError, match="policy of your own"):
        twin.run_scenario("handover", task={"hide_intent": True}, out=tmp_path / "run", **LIGHT)
    assert not (tmp_path / "run").exists()
