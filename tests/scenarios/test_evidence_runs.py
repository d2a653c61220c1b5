"""`decision=evidence` in whole runs, and the arms' shared control."""

import json

import numpy as np
import pytest

import twin
from tests.support.runs import HURRIED, open_env, summary_in, words
from twin.cli.main import main
from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.runs.assembly import build_controller
from twin.timing import Phase

QUICK = {
    "eeg.montage": "unicorn8",
    "eeg.sfreq": 64,
    "calibration.trials": 18,
    "task.cue": 3,
    "task.pause": "0.5,0.5",
    "report": False,
}


def tries(trials):
    return [(trial["intended"], trial["decoded"], trial["tries"]) for trial in trials]


def test_a_replay_repeats_every_try_and_a_vote_takes_the_first(tmp_path):
    first = tmp_path / "first"
    settings = QUICK | {"decision": "evidence", "decision.max_tries": 6, "trials": 3}
    trials = twin.run_scenario("pick_place", out=first, **settings).trials
    assert any(trial["tries"] > 1 and trial["decoded"] for trial in trials)
    assert main(["replay", str(first), f"out={tmp_path / 'again'}"]) == 0
    assert tries(summary_in(tmp_path / "again")["trials"]) == tries(trials)
    assert main(["replay", str(first), "decision=vote", f"out={tmp_path / 'vote'}"]) == 0
    voted = summary_in(tmp_path / "vote")["trials"]
    assert [(t["intended"], t["tries"]) for t in voted] == [(t["intended"], 1) for t in trials]


def play(scenario, evidence, last, **settings):
    """Ask again until the arm has had 6 s, then choose. Gives the row, and how far the arm went."""
    with open_env(scenario, **HURRIED | settings) as env:
        controller, belief, furthest = build_controller(env), twin.Belief(), 0.0
        observation, info = env.reset(seed=0)
        home = observation["robot"]["tool"]
        while "trial" not in info:
            env.steer_user("rest" if last == "rest" else "right")
            choice = None
            if observation["phase"] == Phase.ACT and not belief.decisions:
                choice, belief = TRY_AGAIN, twin.Belief(evidence=evidence)
                if observation["time"][0] > 6:
                    choice, belief = last, twin.Belief(None if last == GIVE_UP else last, {}, 1)
                    furthest = np.linalg.norm(observation["robot"]["tool"] - home)
                    undecided = info["scene"]
            motion, look = controller.act(observation, belief), controller.look
            action = {"motion": motion, "choice": env.choices.index(choice), "look": look}
            controller.look = False
            observation, _, _, late, info = env.step(action)
        assert not late
        moved = max(
            np.abs(np.subtract(info["scene"][k], undecided[k])).max() for k in THINGS[scenario]
        )
        return info["trial"], furthest, moved


THINGS = {"pick_place": ["disk"], "handover": ["objects"]}
LEANING = {
    "pick_place": {"left": 0.9, "right": 0.05, "rest": 0.05},
    "handover": {"left": 0.9, "right": 0.1},
}


@pytest.mark.parametrize("scenario", ["pick_place", "handover"])
def test_the_arm_sets_out_early_and_still_serves_another_goal(scenario):
    trial, furthest, _ = play(scenario, LEANING[scenario], "right")
    assert furthest > 0.1
    assert trial["success"]


@pytest.mark.parametrize(
    ("scenario", "last"), [("pick_place", "rest"), ("pick_place", GIVE_UP), ("handover", GIVE_UP)]
)
def test_an_early_start_leaves_everything_where_it_was(scenario, last):
    trial, furthest, moved = play(scenario, LEANING[scenario], last)
    assert furthest > 0.1
    assert moved < 0.001
    assert trial["success"] == (last == "rest")


@pytest.mark.parametrize("scenario", ["pick_place", "handover"])
def test_without_shared_control_the_arm_waits(scenario):
    assert play(scenario, LEANING[scenario], GIVE_UP, **{"task.shared_control": False})[1] < 0.003


def test_the_analysis_sets_the_vote_beside_evidence(tmp_path, capsys):
    settings = QUICK | {"trials": 1, "decision.confidence": 0.99, "report": True, "out": tmp_path}
    settings |= {"subject": "blank", "decision.max_tries": 3}
    assert main(["evaluate", "--analysis", "decisions", "--json", *words(settings)]) == 0
    vote, evidence = json.loads(capsys.readouterr().out)["rules"]
    assert (vote["gave_up"], vote["tries_per_task"]) == (0, 1)
    assert (evidence["gave_up"], evidence["tries_per_task"]) == (1, 3)
    assert "Synthetic EEG" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("mistake", ["decision.confidence=0.9,1", "scenario=teleop", "eeg=lsl"])
def test_the_analysis_refuses_before_it_runs(mistake):
    assert main(["evaluate", "--analysis", "decisions", mistake]) == 2


def test_real_eeg_is_drawn_a_whole_trial_a_try(shared, tmp_path):
    files = [shared / f"data/eegmmidb/S015/S015R{run}.edf" for run in ("04", "08", "12")]
    eeg = {"name": "replay", "labels": "T1:left,T2:right", "mode": "resample"}
    eeg["files"] = ",".join(map(str, files))
    result = twin.run_scenario(
        "pick_place", eeg=eeg, decision="evidence", trials=2, report=False, out=tmp_path
    )
    assert result.metrics["task_success"] == 1
    assert result.summary["eeg"]["trials_drawn"] == sum(trial["tries"] for trial in result.trials)
