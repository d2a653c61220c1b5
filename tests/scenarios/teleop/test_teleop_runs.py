from collections import Counter

import numpy as np
import pytest

import twin
from tests.support.runs import open_env, settings_for, summary_in
from twin.cli.main import main
from twin.decoding.interface import TRY_AGAIN
from twin.launch import run
from twin.runs.operator import Operator
from twin.runs.stored import StoredRun
from twin.runs.watchers import Watcher
from twin.timing import Phase

BRIEF = {"task.baseline": 0, "task.pause": 0, "task.cue": 2, "report": False}
STILL = {"motion": np.zeros(3), "choice": 0, "look": 0}


def teleop(folder, **settings):
    return twin.run_scenario("teleop", out=folder, **settings)


@pytest.fixture(scope="module")
def decoded(tmp_path_factory):
    settings = {"calibration.trials": 32, "task.cue": 5, "task.pause": 2, "trials": 8}
    return teleop(tmp_path_factory.mktemp("teleop") / "run", report=False, **settings)


def test_imagery_drives_the_robot(decoded):
    metrics = decoded.metrics
    assert decoded.status == "completed" and metrics["falls"] == metrics["collisions"] == 0
    assert metrics["balanced_accuracy"] > 0.5 and metrics["distance_m"] > 0.5
    assert 0.8 < metrics["response_delay_s"] < 3.5
    assert set(metrics) == set(twin.registry.entry("scenario", "teleop")["metrics"].split())


def test_a_replay_gives_the_same_commands(decoded, tmp_path):
    assert main(["replay", str(decoded.folder), f"out={tmp_path / 'again'}", "trials=3"]) == 0
    again = summary_in(tmp_path / "again")["trials"]
    assert [t["commands"] for t in again] == [t["commands"] for t in decoded.trials[:3]]


def test_the_oracle_finishes_the_course_unaided_and_untouched(tmp_path):
    settings = {"task.shared_control": False, "task.baseline": 0}
    result = teleop(tmp_path / "run", decoder="oracle", stage="uncued", **settings)
    metrics = result.metrics
    assert (metrics["gates_passed"], metrics["collisions"], metrics["falls"]) == (3, 0, 0)
    assert 25 < metrics["time_to_finish_s"] < 7 * len(result.trials) + 1 < 60
    assert metrics["task_success"] == 1
    assert all(trial["distance_m"] > 0.3 for trial in result.trials[:-1])
    assert "Seconds from the start to the last gate" in (result.folder / "report.html").read_text()


@pytest.mark.parametrize(("shared_control", "collides"), [(True, False), (False, True)])
def test_shared_control_keeps_a_stubborn_walker_off_the_wall(shared_control, collides):
    settings = {"task.shared_control": shared_control, "task.cue": 10, "stage": "uncued"}
    with open_env("teleop", **BRIEF | settings) as env:
        controller = twin.registry.load("scenario", "teleop", "controller")(env.model, env.settings)
        observation, info = env.reset(seed=0)
        for _ in range(310):
            motion = controller.act(observation, twin.Belief("feet"))
            observation, *_, info = env.step({"motion": motion})
    assert bool(info["scene"]["collisions"]) == collides
    assert observation["robot"]["pose"][0] > 2.2


@pytest.mark.parametrize("finished", [0, 1])
def test_a_fall_stops_the_run_and_is_counted_with_the_way_there(tmp_path, finished):
    class Shove(Watcher):
        def observed(self, runner, observation, info):
            if len(runner.trials) == finished and observation["time"][0] > 1.5:
                rig = runner.env.rig
                rig.world.bullet.resetBaseVelocity(rig.robot.body, (0, 1, 1), (9, 0, 0))
                rig.world.wake()

    settings = settings_for(
        "teleop", decoder="oracle", stage="uncued", out=tmp_path / "run", **BRIEF
    )
    result = run(settings, Operator(), [Shove()])
    metrics = result.metrics
    assert (result.status, metrics["n_trials"], metrics["falls"]) == ("stopped", finished, 1)
    assert metrics["collisions"] == metrics["gates_passed"] == 0
    assert metrics["distance_m"] > sum(trial["distance_m"] for trial in result.trials) + 0.05
    assert StoredRun(result.folder).summary["metrics"] == metrics


def test_the_papers_runs_are_nine_pairs_with_a_break_between():
    with open_env("teleop", preset="paper", decoder="oracle") as env:
        env.reset(seed=0)
        cues = env.paradigm.cue_sequence()
        names, pauses = zip(*(next(cues) for _ in range(36)), strict=True)
    assert set(names[::2]) == {"rest"}
    assert Counter(names[1:18:2]) == {"left": 3, "right": 3, "feet": 3}
    assert pauses == (0,) * 18 + (30,) + (0,) * 17


def test_a_rule_that_answers_after_the_cue_may_ask_again_and_is_then_carried_out():
    with open_env("teleop", **BRIEF) as env:
        observation, info = env.reset(seed=0)
        intent, events, answers = info["intent"], [], [TRY_AGAIN, "feet"]
        while "trial" not in info:
            choice = answers.pop(0) if answers and observation["phase"] == Phase.ACT else None
            action = {"motion": [0 if answers else 1, 0, 0], "choice": env.choices.index(choice)}
            observation, *_, info = env.step(action)
            events += [event.label for event in info.get("events", ())]
    assert events == [intent, intent]
    assert info["trial"]["decoded"] == "feet" and info["trial"]["executed"]


def test_the_onboard_camera_shakes_with_the_gait():
    with open_env("teleop", **BRIEF) as env:
        env.reset(seed=0)
        pitches = []
        for action in [STILL] * 20 + [STILL | {"motion": [1, 0, 0]}] * 40:
            env.step(action)
            view = env.rig.scene.camera_view()
            pitches.append(view.target[2] - view.eye[2])
    assert np.ptp(pitches[:20]) < 0.001 and 0.01 < np.ptp(pitches[30:]) < 0.1


def test_it_runs_on_a_persons_left_right_feet_and_rest(shared, tmp_path):
    files = [str(shared / f"data/eegmmidb/S015/S015R{run}.edf") for run in ("04", "06", "10")]
    labels = {"*R04": "T0:rest,T1:left,T2:right", "T0": "rest", "T2": "feet"}
    eeg = {"files": files, "labels": labels}
    result = teleop(tmp_path / "run", eeg=eeg, trials=4, report=False)
    assert (result.status, result.metrics["chance"]) == ("completed", 0.25)
    assert {trial["intended"] for trial in result.trials} == {"rest", "feet"}
    assert all(trial["decoded"] for trial in result.trials)


@pytest.mark.realtime
def test_it_runs_emulated_and_stops_when_the_robot_falls_silent(tmp_path):
    patient = {"safety": {"max_lateness": 2, "eeg_timeout": 2}, "faults.robot_lost_at": 2.3}
    result = teleop(tmp_path / "run", backend="emulated", decoder="oracle", **BRIEF, **patient)
    assert result.trials[0]["success"]
    assert result.status == "stopped" and "was silent" in result.summary["stop_reason"]
