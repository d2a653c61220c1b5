"""Choosing by flicker and by flashes, from the settings to a replayed run."""

import numpy as np
import pytest

import twin
from tests.support.evoked import choosing
from tests.support.runs import open_env, summary_in
from twin.cli.main import main
from twin.eeg.stimuli import Flashes
from twin.errors import TwinError
from twin.paradigms.evoked import FREQUENCIES, evoked_classes
from twin.paradigms.sessions import evoked_session
from twin.settings.loading import load_settings

QUICK = {"task.pause": "0.5,0.5", "task.baseline": 2, "eeg.sfreq": 160}
P300 = {"paradigm": "p300", "calibration.trials": 8, "task.rounds": 6, "subject.oddball": 30}


@pytest.fixture(autouse=True)
def registered():
    with choosing():
        yield


def settings(**keys):
    return load_settings({"scenario": "choosing", **keys})


def choices(trials):
    return [choice for trial in trials for choice in trial["choices"]]


def test_each_paradigm_brings_its_decoder_and_ssvep_calibrates_only_when_asked():
    def chosen(**keys):
        loaded = load_settings(keys)
        return loaded.decoder.name, loaded.calibration.trials > 0

    assert chosen(scenario="choosing") == ("flicker", False)
    assert chosen(scenario="choosing", **{"calibration.trials": 21}) == ("flicker_trained", True)
    assert chosen(scenario="choosing", decoder="flicker_trained") == ("flicker_trained", True)
    assert chosen(scenario="choosing", paradigm="P300") == ("erp_lda", True)
    assert chosen(paradigm="ssvep") == ("flicker_trained", True)
    assert chosen(paradigm="ssvep", **{"calibration.trials": "0"}) == ("flicker", False)


def test_no_two_default_frequencies_share_a_harmonic():
    lines = [int(name) * harmonic for name in FREQUENCIES for harmonic in (1, 2, 3)]
    assert len(set(lines)) == 24


def test_the_frequencies_come_from_the_task_or_else_the_labels():
    labels = {"eeg.labels": "a:8.57,b:10Hz,c:12.0,d:rest"}
    assert evoked_classes(settings(**labels), 3) == ("8.57", "10", "12", "rest")
    assert evoked_classes(settings(**labels, **{"task.frequencies": "7,9"}), 2)[:2] == ("7", "9")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scenario": "pick_place", "paradigm": "ssvep"}, "pick_place's paradigm is imagery"),
        ({"paradigm": "ssvp"}, "ssvep"),
        ({"task.frequencies": "13,13.1,15"}, "0.2 Hz apart"),
        ({"task.frequencies": "13,17,21"}, "6 items need as many frequencies"),
        ({"task.flash": 0.5}, "must end by the next"),
        ({"decoder": "riemann"}, "Choose: flicker, flicker_trained"),
        ({"paradigm": "p300", "calibration.trials": 0}, "must be calibrated"),
        ({"task.frequencies": "13,17,40", "task.objects": 3, "eeg.sfreq": 80}, "40 Hz cannot"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(keys, message, tmp_path):
    with pytest.raises(TwinError, match=message):
        twin.run_scenario(**{"scenario": "choosing", "out": tmp_path / "run", **keys})
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("objects", [2, 8])
def test_every_item_flashes_once_a_round_and_never_twice_in_a_row(objects):
    keys = {"paradigm": "p300", "task.objects": objects, "task.rounds": 5, **QUICK}
    flashes = evoked_session(settings(**keys), 1).flashes
    items = max(objects, 3)
    rounds = np.reshape([flash.item for flash in flashes], (5, items))
    assert (np.sort(rounds) == np.arange(items)).all()
    for item in range(items):
        assert np.diff([f.sample for f in flashes if f.item == item]).min() >= 2 * 0.175 * 160


def test_the_flashes_owe_nothing_to_the_intent():
    def lit(intent):
        with open_env("choosing", paradigm="p300", **QUICK) as env:
            env.reset(seed=0)
            env.steer_user(intent)
            seen = [env.step({"motion": np.zeros(4)})[0]["flash"] for _ in range(200)]
            assert env.paradigm.activity.part(Flashes).attended == intent
        return np.array(seen)

    assert np.array_equal(one := lit("1"), lit("rest")) and one.sum() > 6


@pytest.mark.parametrize("keys", [{"task.objects": 2}, {"task.objects": 8}, P300], ids=str)
def test_two_choices_are_made_early_and_a_replay_repeats_them(keys, tmp_path):
    run = twin.run_scenario("choosing", trials=2, out=tmp_path / "run", **QUICK, **keys)
    made = choices(run.trials)
    assert run.metrics["task_success"] == 1 and len(made) == 4
    assert min(each["decision_seconds"] for each in made) < 5
    assert main(["replay", str(run.folder), f"out={tmp_path}/again"]) == 0
    again = choices(summary_in(tmp_path / "again")["trials"])
    assert [(c["decoded"], c["tries"]) for c in again] == [(c["decoded"], c["tries"]) for c in made]


@pytest.mark.parametrize("paradigm", [{}, P300], ids=["ssvep", "p300"])
@pytest.mark.parametrize("who", [{"task.resting": True}, {"subject": "blank"}], ids=str)
def test_nothing_is_chosen_at_rest_or_for_a_blank_subject(paradigm, who, tmp_path):
    keys = QUICK | paradigm | who | ({"subject.oddball": 0} if "subject" in who else {})
    run = twin.run_scenario("choosing", trials=1, out=tmp_path / "run", **keys)
    assert run.trials[0]["decoded"] in ("rest", None) and run.trials[0]["tries"] >= 5


def test_a_p300_decoder_serves_another_number_of_items(tmp_path):
    first = twin.run_scenario("choosing", trials=1, out=tmp_path / "six", **QUICK, **P300)
    keys = QUICK | P300 | {"decoder.load": first.folder, "task.objects": 8}
    assert twin.run_scenario("choosing", trials=1, out=tmp_path / "more", **keys).trials[0][
        "success"
    ]
    with pytest.raises(TwinError, match="made for the p300 paradigm"):
        twin.run_scenario("choosing", out=tmp_path / "other", **{"decoder.load": first.folder})
