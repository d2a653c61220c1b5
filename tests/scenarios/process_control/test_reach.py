import json

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import twin
from scenarios.process_control.controller import StepController
from tests.support.runs import HURRIED, SMALL, open_env, summary_in, words
from twin.agent import Agent
from twin.cli.main import main
from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.errors import TwinError
from twin.runs.stored import StoredRun

QUICK = {**HURRIED, "eeg.montage": "unicorn8", "report": False}
NEAR = {"task.targets": "0.325,0,0.185"}
"""Two steps forward, two rests, two steps down."""


def oracle_run(out, scenario="process_control", **settings):
    return twin.run_scenario(
        scenario, decoder="oracle", out=out, **{"trials": 1} | QUICK | settings
    )


def answers(trial):
    return [(each["intended"], each["decoded"]) for each in trial["decisions"]]


def test_the_oracle_takes_the_fewest_commands_and_the_arm_never_goes_home_between(tmp_path):
    result = oracle_run(tmp_path)
    (trial,) = result.trials
    # From (300, 0, 210) to within 10 mm of (365, 0, -15).
    assert [each["decoded"] for each in trial["decisions"]] == (
        ["right"] * 6 + ["rest"] * 2 + ["left"] * 22
    )
    assert trial["success"] and trial["executed"] and trial["distance_mm"] < 10
    assert result.metrics["commands_to_finish"] == result.metrics["fewest_commands"] == 30
    assert result.metrics["paper_score"] == pytest.approx(28 / 30)
    tool = StoredRun(tmp_path).series("robot").columns("tool")
    assert np.diff(np.linalg.norm(tool - (0.365, 0, -0.015), axis=1)).max() < 2e-4


def test_the_papers_twenty_stimuli_cannot_reach_its_target(tmp_path):
    result = oracle_run(tmp_path, preset="paper", stage="uncued", **{"eeg.sfreq": 250})
    (trial,) = result.trials
    assert (trial["home_mm"], trial["target_mm"]) == ([155.5, 0, 284.3], [300, 0, -49])
    assert (trial["commands"], trial["success"], trial["paper_score"]) == (20, False, 0.9)
    assert result.metrics["seconds_to_finish"] is None


def test_random_cues_are_balanced_and_judged_by_where_they_lead(tmp_path):
    (trial,) = oracle_run(tmp_path, **{"task.random_cues": 6}).trials
    assert sorted(cue for cue, _ in answers(trial)) == sorted(["left", "rest", "right"] * 2)
    assert trial["success"] and trial["paper_score"] is None


def play(mistakes, **settings):
    """A reach in which some stimuli, by number, get another answer than the right one."""
    with open_env("process_control", **QUICK | NEAR | settings) as env:
        observation, info = env.reset(seed=0)
        agent = Agent(None, StepController(env.model, env.settings), env.choices)
        stimuli, cues = 0, []
        while "trial" not in info:
            cues += [info["cue"]] if [info["cue"]] != cues[-1:] else []
            choice = None
            if "events" in info:
                choice = mistakes.get(stimuli, env.choices[info["ideal_choice"]])
                stimuli += 1
            observation, reward, _, late, info = env.step(agent.act(observation, choice))
        assert reward == info["trial"]["success"] != late
        return info["trial"], cues


def test_the_user_takes_back_a_wrong_step():
    trial, cues = play({0: "left"})
    assert [cue for cue, _ in answers(trial)] == ["right"] * 4 + ["rest"] * 2 + ["left"] * 2
    assert [each["success"] for each in trial["decisions"]] == [False] + [True] * 7
    assert trial["success"] and trial["paper_score"] == 5 / 8
    assert {"right", "rest", "left", "back – forward", "down – up"} <= set(cues)


def test_the_user_goes_round_the_axes_after_an_unwanted_change():
    trial, cues = play({0: "rest", 1: "rest"}, stage="uncued")
    intents = [cue for cue, _ in answers(trial)]
    assert intents[2:] == ["left"] * 2 + ["rest"] * 4 + ["right"] * 2
    # The paper scores the change back to y, and no other.
    assert [each["scored"] for each in trial["decisions"][4:8]] == [False, False, False, True]
    assert "imagine" in cues and not {"left", "right", "rest"} & set(cues)


def test_trying_again_and_giving_up_move_nothing():
    trial, _ = play({1: TRY_AGAIN, 3: GIVE_UP})
    assert (trial["stimuli"], trial["commands"], trial["success"]) == (8, 7, True)
    assert answers(trial)[:4] == [("right", "right")] * 2 + [("rest", None), ("rest", "rest")]


def test_a_step_out_of_the_workspace_is_not_taken():
    trial, _ = play({0: "left"}, **{"safety.workspace_min": "0.295,-1,-1", "task.commands": 1})
    assert trial["decisions"][0]["tool_mm"] == pytest.approx([300, 0, 210], abs=0.5)
    assert not trial["executed"] and not trial["success"]


def test_an_agent_that_only_moves_is_rewarded_on_arriving():
    with open_env("process_control", **QUICK | NEAR | {"task.reward": "dense"}) as env:
        observation, info = env.reset(seed=0)
        rewards = []
        while "trial" not in info:
            way = info["scene"]["target"] - observation["robot"]["tool_goal"]
            observation, reward, ended, _, info = env.step({"motion": [*(5 * way), 0]})
            rewards.append(reward)
    assert ended and len(rewards) < 40 and rewards[0] < rewards[-2] < 0 < rewards[-1]


def test_a_target_out_of_reach_is_refused_before_calibration(tmp_path):
    with pytest.raises(TwinError, match=r"task\.targets"):
        twin.run_scenario("process_control", out=tmp_path, **QUICK, task={"targets": [0.6, 0, 0]})
    assert not StoredRun(tmp_path).entries("labelled")


@pytest.mark.filterwarnings("ignore:.*Box")
def test_gymnasium_accepts_the_environment():
    with gymnasium.make("twin/Reach-v0", **QUICK) as env:
        check_env(env.unwrapped, skip_render_check=True)


def test_a_trained_run_has_r_squared_maps_and_replays_alike(tmp_path):
    settings = SMALL | NEAR | {"task.commands": 5, "task.pause": "0,0", "report": True}
    result = twin.run_scenario(
        "process_control", stage="uncued", trials=2, out=tmp_path / "run", **settings
    )
    page = (result.folder / "report.html").read_text()
    assert "first 12 cues of the calibration" in page and "0 of 2 reaches" in page
    assert main(["replay", str(result.folder), f"out={tmp_path / 'again'}", "report=false"]) == 0
    again = summary_in(tmp_path / "again")["trials"]
    assert list(map(answers, again)) == list(map(answers, result.trials))


def test_a_recording_ends_the_reach_when_it_runs_out(shared, tmp_path):
    eeg = {"files": str(shared / "data/eegmmidb/S002/S002R04.edf"), "labels": "T1:left,T2:right"}
    result = twin.run_scenario(
        "process_control", decoder="oracle", eeg=eeg, out=tmp_path, report=False
    )
    assert (result.metrics["n_trials"], result.metrics["n_decisions"]) == (1, 5)


@pytest.mark.realtime
def test_the_emulated_arm_changes_axis_and_arrives(tmp_path):
    patient = {"safety.max_lateness": 10, "safety.eeg_timeout": 10, "robot.max_missed_replies": 30}
    settings = {"task.targets": "0.305,0,0.195", "backend": "emulated", "stage": "uncued"}
    (trial,) = oracle_run(tmp_path, **settings | patient).trials
    assert [decoded for _, decoded in answers(trial)] == ["rest", "rest", "left"]
    assert trial["success"]


def test_the_comparison_gives_both_modes_the_same_target(tmp_path, capsys):
    settings = QUICK | {"decoder": "oracle", "subject": "typical", "trials": 1, "report": True}
    line = ["evaluate", "--analysis", "control_modes", "--json", f"out={tmp_path}"]
    assert main([*line, *words(settings)]) == 0
    found = json.loads(capsys.readouterr().out)
    chosen, stepped = found["subjects"]["typical"].values()
    assert chosen["attempts"][0]["target"] == stepped["attempts"][0]["target"]
    assert chosen["success"] == stepped["success"] == chosen["commands"] == chosen["stimuli"] == 1
    assert stepped["stimuli"] == stepped["commands"] > 20
    assert stepped["seconds"] > chosen["seconds"]
    assert stepped["fatigue"] > 10 * chosen["fatigue"] > 0
    assert "assumption, not a finding" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("setting", ["backend=real", "eeg=lsl", "task.targets=0.4,0,0"])
def test_the_comparison_refuses_what_it_cannot_repeat(setting, capsys):
    assert main(["evaluate", "--analysis", "control_modes", setting]) == 2
    assert "The comparison" in capsys.readouterr().err
