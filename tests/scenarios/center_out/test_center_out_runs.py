from contextlib import closing

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import twin
from twin.cli.main import main
from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.errors import TwinError
from twin.runs.stored import read_summary
from twin.timing import Phase

LIGHT = {"eeg": {"sfreq": 64, "montage": "standard32"}}


def environment(**settings):
    return closing(gymnasium.make("twin/CenterOut-v0", **LIGHT, **settings).unwrapped)


def act(env, choice=None):
    return env.step({"motion": np.zeros(4), "choice": env.choices.index(choice), "look": 0})


@pytest.mark.filterwarnings("ignore:.*(normalized|infinity|render).*")
def test_passes_gymnasiums_checks():
    with environment() as env:
        check_env(env, skip_render_check=True)


def test_phase_and_time_tell_neither_goal_nor_onset():
    seen, onsets = set(), set()
    with environment() as env:
        for seed in range(3):
            observation, info = env.reset(seed=seed)
            course = []
            while "trial" not in info:
                course.append((int(observation["phase"]), float(observation["time"][0])))
                observation, _, _, _, info = act(env)
                onsets |= {event.onset for event in info.get("events", ())}
            seen.add(tuple(course))
            assert not info["trial"]["success"]
    assert len(seen) == 1
    assert len(onsets) > 1


def test_try_again_repeats_the_goal():
    with environment(task={"changes": 0}) as env:
        observation, info = env.reset(seed=0)
        labels = []
        for answer in (TRY_AGAIN, GIVE_UP):
            while observation["phase"] != Phase.ACT:
                observation, _, _, _, info = act(env)
            labels += [event.label for event in info["events"]]
            observation, _, _, _, info = act(env, answer)
        assert labels == [info["trial"]["intended"]] * 2


@pytest.mark.parametrize(("robot", "stage"), [("kuka_iiwa7", "cued"), ("kinova_gen3", "uncued")])
def test_the_oracle_reaches_every_goal_also_after_a_change(tmp_path, robot, stage):
    settings = {"robot": robot, "stage": stage, "task": {"changes": 0.5}, **LIGHT}
    metrics = twin.run_scenario(
        "center_out", decoder="oracle", trials=2, out=tmp_path / "run", report=False, **settings
    ).metrics
    assert metrics["steady_success"] == metrics["changed_goal_success"] == 1
    assert metrics["goal_error_cm"] < 0.09
    assert metrics["endpoint_error_cm"] < 0.09
    assert metrics["false_starts_per_minute"] == 0


def test_a_replay_makes_the_same_decisions(tmp_path):
    first, again = tmp_path / "first", tmp_path / "again"
    twin.run_scenario("center_out", trials=4, calibration={"trials": 28}, out=first, **LIGHT)
    assert "Dynamical system" in (first / "report.html").read_text()
    assert main(["replay", str(first), f"out={again}", "report=false"]) == 0
    outcomes = [
        [(t["intended"], t["decoded"], t["success"]) for t in read_summary(run)["trials"]]
        for run in (first, again)
    ]
    assert outcomes[0] == outcomes[1]
    assert any(decoded for _, decoded, _ in outcomes[0])


def test_spliced_trials_are_refused():
    with pytest.raises(TwinError, match="continuous EEG"):
        twin.run_scenario("center_out", eeg={"mode": "resample"})


def test_a_tracked_persons_own_onset_and_free_choice_count(monkeypatch):
    class Tracked:
        """Their right hand goes 10 cm towards the robot, 3 s into the trial."""

        def __init__(self, *_):
            self.steps = 0

        def state(self):
            moved = 0.1 * np.clip(self.steps / 40 - 3, 0, 1)
            return {"hands": np.array([[1.2, -0.2, 0], [1.1 - moved, 0.1, 0]])}

        def close(self):
            pass

    monkeypatch.setattr("scenarios.center_out.scene.TrackedScene", Tracked)
    with environment(stage="uncued", mocap={"stream": "hands"}) as env:
        _, info = env.reset(seed=0)
        assert info["intent"] != "forward"
        while "events" not in info:
            env.rig.scene._tracked.steps += 1
            info = act(env)[-1]
    (event,) = info["events"]
    assert event.label == "forward"
    assert event.onset / 64 == pytest.approx(3, abs=0.06)
