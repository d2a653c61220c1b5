import json
from dataclasses import replace

import mne
import numpy as np
import pytest

from tests.support.decoding import TWO, imagery
from twin.analysis.advice import forecast
from twin.analysis.advice.candidates import possible_mappings, repertoires
from twin.analysis.advice.forecast import GAVE_UP, Sessions, likely_distances
from twin.analysis.advice.options import Expected, Pace
from twin.analysis.advice.readout import DISTANCES
from twin.analysis.advice.search import Search
from twin.cli.main import main
from twin.errors import TwinError
from twin.settings.loading import load_settings

COMMANDS = ("left", "right", "rest")
PACE = Pace(pause=3, cue=4, further_pause=7, robot=10)


@pytest.fixture(autouse=True)
def few_sessions(monkeypatch):
    monkeypatch.setattr(forecast, "_RULED_SESSIONS", 4)


def options(recordings, **given):
    given = {"scenario": "pick_place", "decoder.hop": 2, **given}
    found = repertoires(recordings, possible_mappings(recordings, COMMANDS))
    return Search(given, load_settings(given), PACE, asks_again=True).options(found)


def relabelled(recording, **names):
    events = (replace(each, label=names.get(each.label, each.label)) for each in recording.events)
    return replace(recording, events=tuple(events))


def saved(recording, path):
    info = mne.create_info(list(recording.channels), 128, "eeg")
    raw = mne.io.RawArray(recording.data * 1e-6, info, verbose="error")
    onsets, labels = zip(*((e.onset / 128, e.label) for e in recording.events), strict=True)
    raw.set_annotations(mne.Annotations(onsets, 4, labels)).save(path, verbose="error")
    return str(path)


def test_the_advice_finds_the_pair_that_works_and_holds_when_followed(tmp_path, capsys):
    sides = [imagery(seed, trials=10, strength=1) for seed in range(2)]
    limbs = [
        relabelled(imagery(seed, ("left", "feet"), trials=10), left="hands") for seed in (2, 3, 4)
    ]
    files = [saved(each, tmp_path / f"<b>{k}_raw.fif") for k, each in enumerate(sides + limbs)]
    labels = "eeg.labels=left:left,right:right,hands:hands,feet:feet"
    line = ["advise", *files[:4], labels, "decoder.hop=2", f"out={tmp_path}/advice"]
    assert main([*line, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["usable"]
    assert "task.mapping=hands:left,feet:right" in facts["settings"]
    assert facts["options"][0]["expected"] == facts["expected"]
    assert not any(o["usable"] for o in facts["options"] if "left:left" in " ".join(o["settings"]))
    page = (tmp_path / "advice/report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;2_raw.fif" in page
    scenario = tmp_path / "advice/scenario.yaml"
    assert "eeg" not in scenario.read_text().partition("\n")[2]

    followed = [f"eeg.files={','.join(files[2:])}", "eeg.labels=hands:hands,feet:feet"]
    followed += ["eeg.mode=resample", "trials=2", "report=false", f"out={tmp_path}/run"]
    assert main(["run", f"scenario={scenario}", *followed]) == 0
    metrics = json.loads((tmp_path / "run/summary.json").read_text())["metrics"]
    assert metrics["task_success"] == 1 == facts["expected"]["interval"][1]
    assert metrics["seconds_per_task"] == pytest.approx(facts["expected"]["seconds_per_task"], 0.3)
    assert main(line) == 2


@pytest.mark.parametrize("seed", [0, 10, 20])
def test_the_best_of_many_options_on_noise_is_not_usable(seed):
    classes = ("left", "right", "feet")
    noise = [imagery(seed + run, classes, trials=15, strength=1) for run in range(2)]
    found = options(noise, decision="vote")
    assert len(found) >= 4
    assert not any(each.usable for each in found)
    low, high = found[0].expected.interval
    assert low < 0.5 < high
    # Luck is discounted. A score near chance is drawn up a little, towards most people's.
    assert found[0].expected.task_success < max(found[0].readout.validation.accuracy, 0.6)


def test_fewer_trials_and_more_options_make_the_forecast_warier():
    readout = options([imagery(0, strength=0.9)], decision="vote", decoder="csp_lda")[0].readout

    def believed(error, tried=1, rival=None):
        own = replace(readout, distance=1.0, error=error)
        rivals = [own] if rival is None else [own, replace(own, distance=rival)]
        chances = likely_distances(own, rivals, tried)
        mean = chances @ DISTANCES
        return mean, np.sqrt(chances @ (DISTANCES - mean) ** 2)

    assert believed(0.05)[0] == pytest.approx(1, abs=0.02)
    assert believed(0.5)[1] > 2 * believed(0.2)[1]
    assert believed(0.5, tried=10)[0] < believed(0.5)[0] - 0.2
    assert believed(0.5, rival=0)[0] < believed(0.5)[0] - 0.2


def test_a_named_rule_and_decoder_are_the_only_ones_tried():
    given = {"decoder": "csp_lda", "decision": "evidence", "decision.confidence": 0.8}
    (only,) = options([imagery(0)], **given)
    assert {f"{key}={value}" for key, value in given.items()} < set(only.words)
    assert only.expected.task_success > 0.8


def test_classes_that_share_no_recording_are_not_compared():
    apart = [imagery(seed, cues=[name] * 8) for seed, name in enumerate(TWO)]
    with pytest.raises(TwinError, match="mixed within recordings"):
        options(apart)


def test_only_rest_gives_the_command_to_stay():
    found = possible_mappings([imagery(0, ("left", "feet", "rest"), trials=3)], COMMANDS)
    assert {"left": "left", "feet": "right", "rest": "rest"} in found
    assert {"left": "left", "rest": "right"} in found
    assert all(mapping["rest"] == "rest" for mapping in found if len(mapping) == 3)


def test_giving_up_and_staying_are_no_wrong_moves():
    decoded = np.array([[0, 1, 2, GAVE_UP]])
    sessions = Sessions(np.zeros((1, 4)), decoded, np.array([[1, 1, 1, 5]]))
    expected = Expected.of(sessions, list(COMMANDS), PACE)
    assert expected == Expected(0.25, (0.25, 0.25), 0.25, 3 + 2 * 4 + 7 + 10 / 2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "recordings"),
        (["a.edf", "scenario=center_out"], "cued imagery"),
        (["a.edf", "decoder.load=run"], "fits its own"),
        (["a.edf", "scenario=teleop", "decision=evidence"], "repeats no cue"),
    ],
)
def test_bad_lines_are_refused(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["advise", *words]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
