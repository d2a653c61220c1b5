from collections import Counter
from itertools import islice

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import twin
from scenarios.anticipation import protocol, scoring, table
from tests.support.runs import decisions, open_env, settings_for, summary_in
from twin import registry
from twin.cli.main import main
from twin.decoding.interface import TRY_AGAIN
from twin.errors import TwinError
from twin.timing import Phase

SMALL = {"eeg.montage": "unicorn8", "eeg.sfreq": 100, "task.baseline": 0}
BRIEF = SMALL | {"task.pause": "0,0", "task.cross": 0.1}
# With this seed the first trial is a movement.
MOVING_SEED = 2


def run(out, **settings):
    return twin.run_scenario("anticipation", out=out, **{"report": False} | settings)


def play(env, choose=lambda observation: None):
    """The steps of the current trial, with the arm at rest."""
    ended = False
    observation = None
    while not ended:
        choice = env.choices.index(choose(observation) if observation else None)
        observation, _, _, _, info = env.step({"motion": np.zeros(4), "choice": choice})
        ended = "trial" in info
        yield observation, info


def test_the_environment_passes_gymnasiums_checks():
    with open_env("anticipation", **BRIEF) as env:
        check_env(env, skip_render_check=True)


@pytest.mark.parametrize("cued", [True, False])
def test_the_phases_tell_neither_condition_nor_onset(cued):
    task, rng = settings_for("anticipation").task, np.random.default_rng(0)
    order = list(islice(protocol.trial_order(False, rng), 32))
    plans = [protocol.draw_plan(*each, task, cued, rng) for each in order]
    assert len({plan.closing - plan.cue for plan in plans}) == 1
    assert len({plan.onset - plan.cue for plan in plans}) > 3
    assert sorted(Counter(order).values()) == [4, 4, 4, 4, 8, 8]


def test_the_paper_runs_its_conditions_in_blocks_of_16():
    task = settings_for("anticipation", preset="paper").task
    order = list(islice(protocol.trial_order(task.blocks, np.random.default_rng(0)), 48))
    assert [len({name for name, _ in order[i : i + 16]}) for i in (0, 16, 32)] == [1, 1, 1]
    assert set(Counter(order).values()) == {8}


@pytest.mark.parametrize("touching", [True, False])
def test_the_hand_moves_the_object_by_contact_alone(touching):
    with open_env("anticipation", **BRIEF, **{"task.time_limit": 0.5}) as env:
        side, scene = env.reset(seed=MOVING_SEED)[1]["intent"], env.rig.scene
        for palm in scene.palms:
            env.rig.world.bullet.setCollisionFilterPair(palm, scene.object, -1, -1, touching)
        infos = [info for _, info in play(env)]
        planned = env.paradigm.samples[env.paradigm.plan.onset]
    assert table.lies_on(side if touching else "centre", infos[-1]["scene"]["object"])
    assert not infos[-1]["trial"]["success"]
    [event] = (event for info in infos for event in info.get("events", ()))
    assert abs(event.onset - planned) <= 3


def test_try_again_repeats_the_cue_and_a_late_choice_gains_no_time():
    with open_env("anticipation", **BRIEF) as env:
        assert env.reset(seed=0)[1]["intent"] == "rest"
        answers, phases = [TRY_AGAIN, "left"], [Phase.PAUSE]

        def choose(observation):
            if observation["phase"] == phases[-1]:
                return None
            phases.append(observation["phase"])
            return answers.pop(0) if phases[-1] == Phase.ACT else None

        trial = list(play(env, choose))[-1][1]["trial"]
    assert phases.count(Phase.CUE) == 2
    assert (trial["intended"], trial["decoded"], sum(trial["detected"])) == ("rest", "left", 0)


def test_the_choice_that_stands_at_the_onset_is_scored():
    choices = [(1.0, "left"), (1.2, "rest"), (9.7, "right"), (10.025, "left")]
    decoded, row = scoring.score_choices(choices, 10.0, [(0, 8)])
    assert (decoded, row["false_alarms"]) == ("right", 1)
    assert scoring.CURVE_OFFSETS[row["detected"].index(1)] == pytest.approx(-0.3)


def test_foresight_keeps_the_arm_further_from_the_hand_and_saves_time(tmp_path):
    options = SMALL | {"decoder": "oracle", "trials": 1, "seed": MOVING_SEED}
    early, late = (
        run(tmp_path / str(on), **options, **{"controller.anticipate": on}).metrics
        for on in (True, False)
    )
    assert early["task_success"] == late["task_success"] == 1
    assert early["hand_clearance_mm"] > late["hand_clearance_mm"] + 30 > 30
    assert early["cycle_seconds"] < late["cycle_seconds"]


def test_a_run_reports_its_measures_and_replays_to_the_same_decisions(tmp_path):
    options = {"calibration.trials": 8, "trials": 4, "report": True, "stage": "uncued"}
    result = run(tmp_path / "run", **SMALL, **options)
    metrics = result.metrics
    assert set(metrics) == set(registry.entry("scenario", "anticipation")["metrics"].split())
    assert metrics["task_success"] == 1
    assert metrics["tta75_ms"] == pytest.approx(metrics["dta75_ms"] - metrics["ctd_ms"])
    assert "Time advantage" in (result.folder / "report.html").read_text(encoding="utf-8")

    assert main(["replay", str(result.folder), f"out={tmp_path}/again", "report=false"]) == 0
    again = summary_in(tmp_path / "again")["trials"]
    assert [(trial["intended"], trial["decoded"]) for trial in again] == decisions(result)
    assert all(trial["success"] for trial in again)


@pytest.mark.realtime
def test_it_runs_through_the_kortex_emulator(tmp_path):
    patient = {"safety.max_lateness": 5, "safety.eeg_timeout": 5, "backend": "emulated"}
    result = run(tmp_path / "run", **BRIEF, **patient, decoder="oracle", trials=1, seed=MOVING_SEED)
    assert result.status == "completed", result.summary["stop_reason"]
    assert result.trials[0]["intended"] != "rest"
    assert result.trials[0]["success"]


def test_resampled_trials_are_refused():
    with pytest.raises(TwinError, match=r"eeg\.mode=playback"):
        settings_for("anticipation", **{"eeg.mode": "resample"})
