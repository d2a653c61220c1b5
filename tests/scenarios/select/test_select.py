"""Whole tasks of `select`, and what happens when the user or the camera does not play along."""

import json
import math

import numpy as np
import pytest

import twin
from scenarios.select.scenario import Fetch
from tests.support.runs import open_env
from tests.support.urdfs import arm_settings
from twin import registry
from twin.agent import Agent
from twin.cli.main import main
from twin.tasks import tabletop

BRIEF = {"task.baseline": 0, "task.flicker": 2}
ORACLE = {**BRIEF, "decoder": "oracle", "eeg.sfreq": 128, "report": False}


def robot(name, folder):
    return arm_settings(name, folder) if name == "panda" else {"robot": name}


def play(env, answers):
    """One trial with these answers, and then right ones. Its row, and how far the tool went."""
    agent, left = Agent(None, Fetch(env.model, env.settings), env.choices), list(answers)
    env.share_frames = True
    observation, info = env.reset(seed=0)
    path = []
    while "trial" not in info:
        choice = env.choices[info["ideal_choice"]]
        if choice and left:
            answer = left.pop(0)
            others = (each.slot for each in env.task.offers if each.slot != choice)
            choice = {"right": choice, "wrong": next(others, None)}.get(answer, answer)
        observation, _, _, _, info = env.step(agent.act(observation, choice))
        path.append(observation["robot"]["tool"])
    return info["trial"], np.ptp(path, axis=0).max()


@pytest.mark.parametrize(
    ("name", "paradigm", "trials"),
    [
        ("kinova_gen3", "imagery", 2),
        ("kuka_iiwa7", "p300", 1),
        ("ax18a", "ssvep", 3),
        ("panda", "ssvep", 1),
    ],
)
def test_each_arm_takes_the_object_to_its_place(name, paradigm, trials, tmp_path):
    settings = {**ORACLE, **robot(name, tmp_path), "task.objects": 8, "task.cue": 0.5}
    result = twin.run_scenario(
        "select", paradigm=paradigm, trials=trials, out=tmp_path / "run", **settings
    )
    metrics = result.metrics
    assert metrics["task_success"] == metrics["accuracy"] == 1 and metrics["chance"] == 1 / 9
    assert metrics["placement_error_mm"] < 8 and metrics["others_moved_mm"] < 1
    assert metrics["selection_bits_per_minute"] > metrics["bits_per_minute"] > 0
    assert set(metrics) == set(registry.entry("scenario", "select")["metrics"].split())


@pytest.mark.parametrize("name", ["kinova_gen3", "kuka_iiwa7", "ax18a"])
def test_the_camera_finds_every_thing_and_each_patch_lies_on_its_object(name):
    with open_env("select", robot=name, task={"objects": 8}) as env:
        for seed in (0, None, None):
            observation, info = env.reset(seed=seed)
            image, things = observation["image"], env.task._things
            found = tabletop.find(image, tabletop.sight_of(env.model, env.settings), things)
            assert (
                max(math.dist(found[n], at) for n, at in info["scene"]["positions"].items()) < 0.003
            )
            assert len(env.task.offers) == 8
            for offer in env.task.offers:
                pixel = image[round(480 * offer.place[1]), round(640 * offer.place[0])]
                colour = np.array(things[offer.name].colour)
                assert pixel / pixel.max() == pytest.approx(colour / colour.max(), abs=0.05)


def test_the_user_cancels_a_wrong_object_and_nothing_moves():
    with open_env("select", **BRIEF) as env:
        trial, travel = play(env, ["wrong"])
    assert trial["decoded_task"] == f"{trial['decoded']}/cancel" and travel < 0.001
    assert trial["decoded"] != trial["intended"]
    assert (trial["executed"], trial["success"], trial["wrong_move"]) == (True, False, False)


def test_a_wrong_place_is_carried_out_and_counted():
    with open_env("select", **BRIEF) as env:
        trial, travel = play(env, ["right", "wrong"])
    assert trial["decoded"] == trial["intended"] and travel > 0.1
    assert (trial["executed"], trial["success"], trial["wrong_move"]) == (True, False, True)


@pytest.mark.parametrize("answers", [[], ["wrong"]])
def test_nothing_moves_while_the_user_attends_to_nothing(answers):
    with open_env("select", **BRIEF, **{"task.resting": True}) as env:
        trial, travel = play(env, answers)
    assert trial["intended"] == "rest" and (trial["decoded"] == "rest") == (not answers)
    assert trial["success"] and not trial["wrong_move"] and travel < 0.001


@pytest.mark.parametrize("paradigm", ["ssvep", "p300", "imagery"])
def test_in_the_dark_nothing_is_offered(paradigm, tmp_path, caplog):
    settings = {**ORACLE, "paradigm": paradigm, "camera.light": 0.05, "task.rounds": 1}
    (trial,) = twin.run_scenario("select", trials=1, out=tmp_path / "run", **settings).trials
    assert trial["intended"] != "rest" == trial["decoded"] and not trial["success"]
    assert "The camera did not find cup, apple" in caplog.text


class Shove(Fetch):
    """Thinks for a second, does the task, and then pushes another object aside."""

    def plan(self):
        thing = (yield from self.decision()).split("/")[0]
        yield from [np.zeros(4)] * 40
        other = (yield from self.find())["apple" if thing == "cup" else "cup"]
        yield from super().plan()
        for shift in ((0, 0, 0.1), (0, 0, -0.01), (0, 0.05, -0.01), (0, 0.05, 0.1)):
            yield from self.move_to(other + shift)
        yield from self.home()


def test_disturbing_another_object_fails_the_task(tmp_path):
    settings = {**ORACLE, "controller": f"{__name__}:Shove", "task.objects": 3}
    (trial,) = twin.run_scenario(
        "select", trials=1, seed=1, out=tmp_path / "run", **settings
    ).trials
    assert trial["placement_error_mm"] < 5 and trial["others_moved_mm"] > 10
    assert not trial["success"]


def test_the_default_decoder_does_a_task_which_replays_and_is_reported(tmp_path):
    result = twin.run_scenario("select", trials=2, out=tmp_path / "run")
    assert result.metrics["task_success"] == 1 and result.summary["decoder"] == "flicker"
    report = (result.folder / "report.html").read_text()
    assert "Selections" in report and "The response" in report and "Mu and beta" not in report
    assert main(["replay", str(result.folder), f"out={tmp_path / 'again'}", "report=false"]) == 0
    again = json.loads((tmp_path / "again" / "summary.json").read_text())["trials"]
    for key in ("intended_task", "decoded_task", "success", "decisions"):
        assert [trial[key] for trial in again] == [trial[key] for trial in result.trials]


def test_a_blank_subject_moves_nothing(tmp_path):
    settings = {"subject": "blank", "decision.max_tries": 3, "report": False}
    metrics = twin.run_scenario("select", trials=3, out=tmp_path / "run", **settings).metrics
    assert metrics["gave_up"] == 1 and metrics["wrong_moves"] == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"task.objects": 1}, "task.objects"),
        ({"task.objects": 9}, "task.objects"),
        ({"task.frequencies": "13,17,21"}, "lower task.objects"),
        ({"robot": "go1"}, "needs an arm"),
        ({"preset": "paper"}, "no published settings"),
    ],
)
def test_what_cannot_work_is_refused(settings, message, tmp_path):
    with pytest.raises(twin.TwinError, match=message):
        twin.run_scenario("select", out=tmp_path / "run", **settings)
