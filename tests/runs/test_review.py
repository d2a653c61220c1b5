"""What the operator is told of a calibration, and of a stored decoder."""

import json
import os
import shutil
import time
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.support.runs import SMALL, decisions, settings_for, words
from twin import launch
from twin.analysis.significance import AgainstChance
from twin.cli.main import main
from twin.errors import SafetyStop
from twin.runs import review
from twin.runs.operator import Operator
from twin.runs.provenance import StoredDecoder
from twin.runs.replay import stage_recording
from twin.runs.stored import StoredRun
from twin.runs.watchers import Watcher

RELEASED = Path(__file__).parents[1] / "fixtures/v1/run"
BRIEF = SMALL | {"trials": 1, "controller": "tests.runs.test_runner:Idle", "task.pause": "0,0"}


def conducted(steps, folder, **settings):
    """A run whose operator takes these steps first."""

    class Scripted(Operator):
        in_person = True

        def conduct(self, runner):
            steps(runner)
            super().conduct(runner)

    return launch.run(settings_for(**BRIEF | settings, out=str(folder)), Scripted())


@pytest.mark.parametrize(
    ("hits", "trials", "p_value", "said"),
    [
        (10, 12, 0.06, "83% over 12 trials, where guessing gives 50%: too few trials to tell"),
        (0, 1, 1, "0% over 1 trial, where guessing gives 50%: too few trials to tell"),
        (6, 12, 0.6, "no better than chance"),
        (50, 90, 0.2, "no better than chance"),
        (70, 90, 0.001, ": better than chance"),
    ],
)
def test_few_trials_are_not_taken_for_chance(hits, trials, p_value, said):
    assert AgainstChance(hits / trials, trials, 0.5, p_value).words.endswith(said)


@pytest.mark.parametrize(
    ("scenario", "rule"),
    [("pick_place", ""), ("pursuit", "continuous"), ("anticipation", "anticipation")],
)
@pytest.mark.parametrize("decision", ["vote", "evidence"])
def test_a_review_decides_as_its_scenario_does(scenario, rule, decision):
    chosen = review._rule_of(settings_for(scenario, decision=decision))
    assert (chosen.name, chosen.variant) == ("vote", rule)


def test_added_trials_join_those_recorded_and_stopped_ones_do_not(tmp_path):
    class Stopping(Watcher):
        def end_trial(self, trial):
            raise SafetyStop("Enough.")

    def steps(runner):
        runner.calibrate()
        first = runner.review()
        assert first.verdict == "too_few" and "too few trials to tell" in first.warnings[0]
        runner.accept_decoder()
        assert first.warnings[0] in runner.warnings
        for _ in range(20):
            runner.idle()
        runner.calibrate(more=True)
        assert runner.review().figures["n_trials"] == 18
        runner.watchers.append(Stopping())
        with pytest.raises(SafetyStop):
            runner.calibrate()
        runner.watchers.pop()
        fitted.append(runner.training._calibration)

    fitted = []
    result = conducted(steps, tmp_path / "run", **{"calibration.trials": 9, "trials": 3})
    assert not any("over 9 trials" in each for each in result.summary["warnings"])
    stored = stage_recording(StoredRun(result.folder), "calibration")[0]
    assert (stored.events, stored.gaps) == (fitted[0].events, fitted[0].gaps)
    assert np.array_equal(stored.data, fitted[0].data)
    assert main(["replay", str(result.folder), "report=false", f"out={tmp_path / 'again'}"]) == 0
    again = json.loads((tmp_path / "again/summary.json").read_text(encoding="utf-8"))
    assert [(t["intended"], t["decoded"]) for t in again["trials"]] == decisions(result)


@pytest.mark.parametrize(("channels", "warns"), [("motor", False), ("all", True)])
def test_glances_are_a_warning_only_where_the_decoder_can_read_them(channels, warns, tmp_path):
    def steps(runner):
        runner.calibrate()
        found = runner.review()
        assert found.figures["eyes_only"] > 0.6 and ("Glances" in found.note) != warns

    settings = {"eeg.montage": "standard32", "calibration.trials": 45, "eeg.sfreq": 100}
    settings |= {"decoder": "riemann", "decoder.channels": channels, "decoder.hop": 0.5}
    assert len(conducted(steps, tmp_path, **settings).summary["warnings"]) == warns


@pytest.fixture(scope="module")
def blank(tmp_path_factory):
    """P01's decoder, at chance, from a run that never cross-validated it."""
    folder = tmp_path_factory.mktemp("blank")
    settings = {"subject": "blank", "participant": "P01", "calibration.trials": 30}
    return twin.run_scenario("pick_place", **BRIEF | settings, out=folder).folder


def test_a_decoder_that_was_never_checked_is_checked_before_a_person_uses_it(blank, tmp_path):
    own = {"decoder.load": str(blank), "participant": "P01"}
    (warning,) = conducted(lambda _: None, tmp_path, **own).summary["warnings"]
    assert "over 30 trials" in warning and "no better than chance" in warning
    # A run that only hands it on does not become its origin.
    handed_on, first = (StoredDecoder.read(str(each)).provenance for each in (tmp_path, blank))
    assert handed_on.calibrated_at == first.calibrated_at and handed_on.review.trials == 30


def test_the_terminal_says_whose_it_is(blank, tmp_path, capsys, caplog):
    copy = shutil.copytree(blank / "decoder", tmp_path / "kept")
    settings = BRIEF | {"decoder.load": copy, "participant": "P02", "out": tmp_path / "run"}
    assert main(["run", "scenario=pick_place", *words(settings)]) == 0
    assert "Whose: participant P01\n  Calibrated: " in capsys.readouterr().err
    assert "is participant P01's, and this run is for participant P02" in caplog.text


@pytest.mark.parametrize("kept", [None, b"", b"[1]", b'{"format_version": 2}', b"\xff\x00"])
def test_without_its_provenance_a_decoder_s_run_is_asked(blank, kept, tmp_path):
    file = shutil.copytree(blank, tmp_path / "run") / "decoder/provenance.json"
    file.unlink() if kept is None else file.write_bytes(kept)
    os.utime(file.with_name("arrays.npz"), (time.time() - 3.5 * 86400,) * 2)
    facts = StoredDecoder.read(str(tmp_path / "run")).facts()
    assert facts["Whose"] == "participant P01" and facts["File saved"].startswith("3 days ago")


def test_a_released_decoder_tells_what_it_can(tmp_path):
    stored = StoredDecoder.read(str(RELEASED))
    assert stored.facts()["Whose"] == "virtual subject good" and stored.in_use
    assert not stored.of_somebody_else(settings_for())
    assert "virtual subject 3" in stored.of_somebody_else(settings_for(subject=3))[0]
    alone = StoredDecoder.read(str(shutil.copytree(RELEASED / "decoder", tmp_path / "decoder")))
    assert (alone.facts()["Whose"], alone.facts()["Cross-validated"]) == ("not recorded", "never")


@pytest.mark.parametrize("person", [True, False])
def test_a_person_is_not_left_without_flicker_unwarned(person, tmp_path, caplog):
    def steps(runner):
        runner.eeg.live, runner.eeg.synthetic, runner.cut_short = True, not person, True

    result = conducted(steps, tmp_path, scenario="select", decoder="oracle")
    said = [each for each in result.summary["warnings"] if "shows no flicker" in each]
    assert len(said) == person and ("photosensitive epilepsy" in caplog.text) == person
