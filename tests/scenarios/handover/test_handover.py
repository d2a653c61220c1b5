import numpy as np
import pytest

import twin
from scenarios.handover.controller import KEEP_CLEAR, HandoverController
from scenarios.handover.table import Table
from tests.support.runs import HURRIED, decisions, open_env, summary_in
from twin.cli.main import main
from twin.control.controller import Belief
from twin.sim.person import FOREARM, UPPER_ARM
from twin.timing import Phase

QUICK = HURRIED | {"eeg.montage": "unicorn8", "eeg.sfreq": 100}
OTHER = {"left": "right", "right": "left"}


def play(env, choose=lambda intent: intent, hands=None):
    """One trial. Gives the last info, and every observation with the scene's state."""
    observation, info = env.reset()
    controller, belief, seen = HandoverController(env.model, env.settings), Belief(), []
    while "trial" not in info:
        choice = choose(info["intent"]) if info["ideal_choice"] else None
        belief = Belief(choice) if choice else belief
        if hands is not None:
            observation["hand"] = hands
        action = {
            "motion": controller.act(observation, belief),
            "choice": env.choices.index(choice),
        }
        observation, _, _, _, info = env.step(action)
        seen.append(observation | info["scene"])
    return info, seen


@pytest.mark.parametrize("robot, seed", [("kuka_iiwa7", 0), ("kinova_gen3", 1), ("ax18a", 1)])
def test_the_object_is_lifted_and_brought_slowly_to_the_waiting_hand(robot, seed):
    with open_env("handover", robot=robot, seed=seed, **QUICK) as env:
        info, seen = play(env)
        table, trial = Table(env.model), info["trial"]
        assert trial["success"] and trial["executed"]
        side = env.classes.index(trial["intended"])
        path = np.array([step["objects"] for step in seen])
        assert np.ptp(path[:, side, 2]) > 0.04 and np.ptp(path[:, 1 - side], axis=0).max() < 0.001
        assert np.linalg.norm(np.diff(path[:, side], axis=0), axis=1).max() < 0.02
        assert np.linalg.norm(path[0, side, :2] - table.seat) > UPPER_ARM + FOREARM
        assert 1000 * KEEP_CLEAR < trial["hand_clearance_mm"] < 170
        assert trial["speed_near_hand_mm_s"] < 105
        # On hardware no object is seen, and the robot's state must tell the same.
        assert env.task._referee.delivered({}) == [trial["intended"]]


def test_the_decoded_side_is_fetched_whichever_hand_moved():
    with open_env("handover", robot="ax18a", seed=0, **QUICK) as env:
        trial = play(env, OTHER.get)[0]["trial"]
    assert trial["executed"] and not trial["success"]


def test_a_missing_object_is_no_success_by_physics_or_by_the_gripper():
    with open_env("handover", robot="ax18a", seed=0, **QUICK) as env:

        def choose(intent):
            env.rig.scene.arrange({"left": (0.7, -0.35, 0), "right": (0.7, 0.35, 0)})
            return intent

        assert not play(env, choose)[0]["trial"]["success"]
        assert env.task._referee.delivered({}) == []


def test_a_gripper_without_feedback_is_judged_by_where_it_closed_and_opened():
    with open_env("handover", **QUICK) as env:
        env.reset()
        table, referee = Table(env.model), env.task._referee
    held, mat = table.objects["left"], table.mats["left"]
    for tool, gripper in ((held, 0.5), (held, 1), (mat, 1), (mat, 0.5), (mat, 0)):
        referee.watch({"tool": tool, "gripper": [gripper]}, None)
    assert referee.delivered({}) == ["left"]


def test_the_tool_stops_short_of_a_hand_in_its_way():
    with open_env("handover", robot="ax18a", seed=0, **QUICK, **{"task.time_limit": 5}) as env:
        hands = np.array(list(Table(env.model).objects.values()))
        tools = np.array([step["robot"]["tool"] for step in play(env, hands=hands)[1]])
    nearest = np.linalg.norm(tools[:, None] - hands, axis=2).min()
    assert nearest == pytest.approx(KEEP_CLEAR, abs=0.004)


def test_calibration_labels_a_second_before_the_onset_to_the_movements_end():
    with open_env("handover", robot="ax18a", **{"task.lead": 1, "task.cue": 3}) as env:
        env.start(0)
        env.begin_stage(calibrating=True)
        observation, info = env.reset()
        rest, moved = observation["hand"], []
        while "trial" not in info:
            observation, _, _, _, info = env.step({"motion": np.zeros(4)})
            assert env.paradigm.activity.imagery is None
            if (away := np.linalg.norm(observation["hand"] - rest, axis=1)).max() > 0.005:
                assert observation["phase"] != Phase.PAUSE
                moved.append((env.cell.feed.count, env.classes[away.argmax()]))
        [event], sfreq = info["events"], env.eeg.sfreq
    assert event.label == moved[0][1] == info["intent"]
    assert (moved[0][0] - event.onset) / sfreq == pytest.approx(1, abs=0.15)
    assert (event.onset + event.duration - moved[-1][0]) / sfreq == pytest.approx(0, abs=0.4)


def test_the_papers_pipeline_runs_reports_and_replays(tmp_path, monkeypatch):
    monkeypatch.setattr("twin.decoding.models.tangent_svm._TRAINING_WINDOWS", 30)
    small = {"eeg.montage": "unicorn8", "calibration.trials": 6, "task.time_limit": 0.5}
    first, again = tmp_path / "first", tmp_path / "again"
    result = twin.run_scenario(
        "handover", preset="paper", robot="ax18a", stage="uncued", trials=3, out=first, **small
    )
    assert "confidence around the movement" in (first / "report.html").read_text()
    assert main(["replay", str(first), f"out={again}", "report=false"]) == 0
    assert [(t["intended"], t["decoded"]) for t in summary_in(again)["trials"]] == decisions(result)


def test_recorded_movements_are_decoded(shared, tmp_path):
    files = [next(shared.rglob(f"S002R{run:02}.edf")) for run in (3, 7, 11)]
    eeg = {"files": [str(path) for path in files], "labels": "T1:left,T2:right"}
    options = {"robot": "ax18a", "task": {"time_limit": 0.1}, "report": False}
    result = twin.run_scenario("handover", eeg=eeg, out=tmp_path, **options)
    assert result.metrics["n_trials"] == 15 and result.metrics["accuracy"] >= 11 / 15
