import gymnasium as gym
import numpy as np
import pytest

import twin
from tests.support.runs import HURRIED
from twin import registry
from twin.wrappers import MotionOnly

IDS = [entry["gym_id"] for entry in registry.entries("scenario").values()]
SMALL_CAP = {"eeg.montage": "unicorn8"}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("gym_id", IDS)
def test_stable_baselines_accepts_every_scenario_without_a_warning(gym_id):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with MotionOnly(gym.make(gym_id, **SMALL_CAP)) as env:
        checker.check_env(env)
        assert env.action_space == env.unwrapped.action_space["motion"]
        assert "image" not in env.observation_space.spaces


def test_sac_trains_on_it_as_it_is():
    sac = pytest.importorskip("stable_baselines3").SAC
    with MotionOnly(gym.make("twin/Reach-v0", **SMALL_CAP)) as env:
        small = {"buffer_size": 50, "batch_size": 4, "policy_kwargs": {"net_arch": [8]}}
        policy = sac("MultiInputPolicy", env, learning_starts=10, seed=0, **small).learn(14)
        assert policy.predict(env.reset()[0])[0] in env.action_space


def test_the_action_moves_the_tool_and_the_image_comes_on_request():
    with MotionOnly(gym.make("twin/PickPlace-v0", **SMALL_CAP), image=True) as env:
        before, _ = env.reset(seed=0)
        for _ in range(8):
            after = env.step([0, 0, -0.5, 0])[0]
        assert after in env.observation_space
        assert after["tool"][2] < before["tool"][2] - 0.01
        assert after["image"].ndim == 3


def test_a_safety_stop_ends_the_episode_and_the_next_one_runs():
    faulty = {"faults.eeg_lost_at": 0.1, **HURRIED, **SMALL_CAP, "task.cue": 5}
    with MotionOnly(gym.make("twin/Reach-v0", **faulty)) as env:
        env.reset(seed=0)
        ended = False
        while not ended:
            _, reward, ended, _, info = env.step(np.zeros(4))
        assert reward == 0
        assert "stale" in info["safety_stop"]
        with pytest.raises(twin.SafetyStop):
            env.step(np.zeros(4))
        env.reset()
        assert "safety_stop" not in env.step(np.zeros(4))[4]


def test_bad_input_is_refused():
    with MotionOnly(gym.make("twin/Reach-v0", disable_env_checker=True, **SMALL_CAP)) as env:
        for action in ([np.nan] * 4, [0, 0], "up"):
            env.reset(seed=0)
            with pytest.raises(twin.SafetyStop, match="action"):
                env.step(action)
        with pytest.raises(twin.TwinError, match="no camera"):
            MotionOnly(env.env, image=True)
        for unfit in (env, gym.make("CartPole-v1")):
            with pytest.raises(twin.TwinError, match="wraps one of"):
                MotionOnly(unfit)
