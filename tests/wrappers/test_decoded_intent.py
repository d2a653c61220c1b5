import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import twin
from twin.decoding.models.pooled.decoder import PooledDecoder
from twin.subjects.source import SyntheticEEG
from twin.wrappers import DecodedIntent, MotionOnly

QUICK = {
    "eeg.montage": "unicorn8",
    "task": {"random_cues": 1, "baseline": 0, "pause": "0,0", "cross": 0.5, "cue": 3},
}
CALIBRATION = {"calibration.trials": 18, "decoder.window": 2}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    out = tmp_path_factory.mktemp("wrappers") / "run"
    twin.run_scenario("process_control", trials=1, report=False, out=out, **QUICK, **CALIBRATION)
    return {"decoder.load": out, **QUICK}


@pytest.fixture(scope="module")
def surrogate(stored):
    with DecodedIntent(gym.make("twin/Reach-v0", **stored), surrogate=12) as env:
        yield env


def play(env, seed=None, **action):
    observation, info = env.reset(seed=seed)
    seen = [observation]
    while "trial" not in info:
        observation, _, _, _, info = env.step({"motion": np.zeros(4), **action})
        seen.append(observation)
    return seen, info["trial"]


def probabilities(seen):
    return np.array([observation["probabilities"] for observation in seen])


def test_it_decides_as_a_run_with_the_same_decoder_does(stored, tmp_path):
    run = twin.run_scenario(
        "process_control", trials=1, seed=4, report=False, out=tmp_path / "run", **stored
    )
    with DecodedIntent(gym.make("twin/Reach-v0", seed=4, **stored)) as env:
        seen, trial = play(env)
        assert np.array_equal(probabilities(play(env, seed=4)[0]), probabilities(seen))
        assert env.belief.choice == env.unwrapped.choices[seen[-1]["decision"]] == trial["decoded"]
    assert (trial["intended"], trial["decoded"]) == tuple(
        run.trials[0][key] for key in ("intended", "decoded")
    )
    assert sum(observation["decision_new"] for observation in seen) == 1
    assert np.allclose(probabilities(seen).sum(axis=1), 1)
    assert not any(name.startswith("eeg") for name in seen[0])


def test_it_calibrates_by_itself_and_reads_the_intent():
    with DecodedIntent(gym.make("twin/Reach-v0", seed=0, **QUICK, **CALIBRATION)) as env:
        trials = [play(env)[1] for _ in range(9)]
    assert sum(trial["decoded"] == trial["intended"] for trial in trials) >= 6


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_the_surrogate_passes_both_checkers(surrogate):
    check_env(surrogate, skip_render_check=True, skip_close_check=True)
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(MotionOnly(surrogate))


def test_the_surrogate_neither_generates_nor_decodes_eeg(surrogate, monkeypatch):
    monkeypatch.setattr(SyntheticEEG, "read", None)
    monkeypatch.setattr(PooledDecoder, "update", None)
    trials = [play(surrogate, None if index else 0)[1] for index in range(12)]
    assert sum(trial["decoded"] == trial["intended"] for trial in trials) >= 8


def test_the_surrogate_says_nothing_of_an_intent_before_it_is_imagined(surrogate):
    def until_the_cue_ends(intent):
        observation, _ = surrogate.reset(seed=3)
        surrogate.unwrapped.task.intent, seen = intent, []
        while observation["phase"] != 2:
            observation = surrogate.step({"motion": np.zeros(4)})[0]
            seen.append(observation)
        return [each for each in seen if each["phase"] == 0], seen

    (left_pause, left), (right_pause, right) = map(until_the_cue_ends, ("left", "right"))
    assert np.array_equal(probabilities(left_pause), probabilities(right_pause))
    assert not np.array_equal(probabilities(left), probabilities(right))


def test_a_choice_in_the_action_overrules_the_rule(surrogate):
    give_up = len(surrogate.unwrapped.choices) - 1
    assert play(surrogate, 0, choice=give_up)[1]["decoded"] is None


def test_evidence_asks_again_on_the_surrogate(stored):
    inner = gym.make("twin/Reach-v0", decision="evidence", **stored)
    # Enough trials that the tries of one decision are not the same few stretches over again.
    with DecodedIntent(inner, surrogate=45) as env:
        trials = [play(env, None if index else 0)[1] for index in range(3)]
    assert max(trial["stimuli"] for trial in trials) > 1
    assert any(trial["decoded"] for trial in trials)
    assert all(trial["decoded"] in (None, trial["intended"]) for trial in trials)


@pytest.mark.parametrize("name", ["Handover", "CenterOut", "Anticipate", "Teleop"])
def test_the_surrogate_drives_each_scenarios_own_rule(name):
    inner = gym.make(f"twin/{name}-v0", **{"eeg.montage": "unicorn8", "calibration.trials": 24})
    with DecodedIntent(inner, surrogate=12) as env:
        observation, info = env.reset(seed=0)
        while not (observation["decision"] and observation["phase"]) and "trial" not in info:
            observation, _, _, _, info = env.step({"motion": 0 * env.action_space["motion"].low})
        assert observation in env.observation_space
        assert observation["decision"]
        assert np.ptp(observation["probabilities"]) > 0


def test_a_surrogate_of_real_eeg_needs_resampled_trials(shared):
    files = sorted(map(str, shared.glob("data/**/S002R0[48].edf")))
    eeg = {"files": files, "labels": "T0:rest,T1:left,T2:right"}
    with (
        gym.make("twin/Reach-v0", eeg=eeg) as played,
        pytest.raises(twin.TwinError, match="resample"),
    ):
        DecodedIntent(played, surrogate=12)
    inner = gym.make("twin/Reach-v0", eeg=eeg | {"mode": "resample"}, task=QUICK["task"])
    with DecodedIntent(inner, surrogate=12) as env:
        assert play(env, 0)[1]["decoded"]


@pytest.mark.parametrize(
    ("settings", "surrogate", "cause"),
    [
        ({"decoder": "oracle"}, False, "true intent"),
        ({"decoder.load": "nowhere"}, False, "nowhere"),
        ({}, 3, "number of trials"),
        ({}, "yes", "number of trials"),
    ],
)
def test_bad_input_is_refused(settings, surrogate, cause):
    env = gym.make("twin/Reach-v0", **QUICK, **settings)
    with env, pytest.raises(twin.TwinError, match=cause):
        DecodedIntent(env, surrogate=surrogate)
