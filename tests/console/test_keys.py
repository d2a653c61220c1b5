"""The arrow keys' way into each scenario's simulated user."""

import numpy as np
import pytest

from tests.support.runs import open_env
from twin import registry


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
