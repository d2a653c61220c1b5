import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import twin
from tests.support.runs import HURRIED, open_env
from twin import registry
from twin.agent import new_samples
from twin.timing import Phase

STILL = {"motion": np.zeros(4), "choice": 0, "look": 0}
# Gymnasium advises pictures and small bounds, and takes any wide Box for a mistake.
pytestmark = pytest.mark.filterwarnings("ignore:.*(Box|image).*")


@pytest.mark.parametrize("entry", registry.entries("scenario").values(), ids=lambda e: e["gym_id"])
def test_gymnasium_accepts_every_environment(entry):
    env = gym.make(entry["gym_id"], render_mode="rgb_array")
    check_env(env.unwrapped)
    env.close()
    env.close()


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_run_on_across_trials(mode):
    options = {"context": "spawn"} if mode == "async" else {}
    envs = gym.make_vec(
        "twin/PickPlace-v0", 2, mode, options, **HURRIED, **{"task.time_limit": 0.2}
    )
    envs.action_space.seed(0)
    observation, _ = envs.reset(seed=0)
    ends = 0
    for _ in range(80):
        observation, _, terminated, truncated, _ = envs.step(envs.action_space.sample())
        ends += (terminated | truncated).sum()
    envs.close()
    assert ends >= 2
    assert not np.array_equal(*observation["eeg"])


def test_the_eeg_runs_on_without_a_seam():
    with open_env(**HURRIED, **{"eeg.sfreq": 250}) as env:
        heard, seen = [], []
        env.cell.feed.listener = lambda chunk: heard.append(chunk.samples.astype(np.float32))
        env.reset(seed=0)
        for _ in range(400):
            observation, _, ended, _, _ = env.step(STILL | {"choice": 3})
            seen.append(new_samples(observation))
            assert observation["eeg_valid"]
            if ended:
                seen.append(new_samples(env.reset()[0]))
    assert np.hstack(seen).shape[1] == 2500
    assert np.array_equal(np.hstack(seen), np.hstack(heard))


def test_nothing_but_the_eeg_gives_the_intent_away():
    def watch(intent):
        with open_env(**HURRIED) as env:
            observations = [env.reset(seed=0)[0]]
            env.task.intent = intent
            return observations + [env.step(STILL)[0] for _ in range(40)]

    left, right = watch("left"), watch("right")
    assert {Phase(each["phase"]) for each in left} == set(Phase)
    assert not np.array_equal(left[-1]["eeg"], right[-1]["eeg"])
    for one, other in zip(left, right, strict=True):
        np.testing.assert_equal(one | {"eeg": 0}, other | {"eeg": 0})


def test_frames_come_at_the_start_on_request_and_at_the_rate():
    with open_env() as env:
        assert env.reset(seed=0)[0]["image_new"]
        assert [env.step(STILL | {"look": look})[0]["image_new"] for look in (0, 1, 0)] == [0, 1, 0]
    with open_env(camera={"rate": 5}) as env:
        env.reset(seed=0)
        assert sum(env.step(STILL)[0]["image_new"] for _ in range(40)) == 5


def test_reset_brings_the_arm_home_and_owns_up_to_the_gap():
    with open_env() as env:
        env.reset(seed=0)
        for _ in range(80):
            env.step(STILL | {"motion": np.array([1, -1, -1, 1])})
        observation, _ = env.reset()
        assert observation["robot"]["joints"] == pytest.approx(env.model.home, abs=0.03)
        assert not observation["eeg_valid"]


def test_the_dense_reward_favours_the_way_to_the_disk():
    with open_env(task={"reward": "dense"}) as env:
        env.reset(seed=0)
        env.task.intent = "left"
        rewards = [
            env.step(STILL | {"motion": np.array([0.7, -0.3, -0.3, 0])})[1] for _ in range(20)
        ]
    assert rewards[0] < rewards[-1] < 0


def test_stepping_before_a_reset_says_so():
    with open_env() as env, pytest.raises(twin.TwinError, match="reset"):
        env.step(STILL)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_copying_is_refused_and_harms_nothing(duplicate):
    with gym.make("twin/Reach-v0", eeg={"montage": "unicorn8"}) as env:
        before = env.reset(seed=0)[0]["robot"]["tool"]
        # A shallow copy of a wrapper is only a second handle on the same environment.
        for each in (env.unwrapped, env)[: 1 if duplicate is copy.copy else 2]:
            with pytest.raises(twin.TwinError, match="cannot be copied or pickled"):
                duplicate(each)
        assert env.step(STILL)[0]["robot"]["tool"] == pytest.approx(before, abs=1e-3)
