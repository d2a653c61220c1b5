import json

import mne
import pytest

import twin
from tests.support.decoding import imagery
from tests.support.runs import decisions, open_env, settings_for, summary_in
from twin.cli.main import main
from twin.errors import TwinError

QUICK = {"decoder.hop": 1, "report": False, "task.time_limit": 0.1}


def files(folder, names, trials=(8, 4)):
    paths = [folder / f"run{seed}_raw.fif" for seed in range(len(trials))]
    for seed, path in enumerate(paths):
        made = imagery(seed, trials=trials[seed]).renamed(names)
        info = mne.create_info(list(made.channels), made.sfreq, "eeg")
        raw = mne.io.RawArray(1e-6 * made.data, info, verbose="error")
        onsets, labels = zip(*((e.onset / made.sfreq, e.label) for e in made.events), strict=True)
        raw.set_annotations(mne.Annotations(onsets, 4, labels)).save(path, verbose="error")
    return [str(path) for path in paths]


def test_a_mapping_lets_other_mental_tasks_give_the_commands(tmp_path):
    given = QUICK | {"eeg.files": files(tmp_path, {"left": "hands", "right": "feet"})}
    mapping, run = {"task.mapping": "hands:right,feet:left"}, tmp_path / "run"
    result = twin.run_scenario("pick_place", out=run, **given | mapping)
    opposite = {"left": "right", "right": "left"}
    assert decisions(result) == [(opposite[e.label],) * 2 for e in imagery(1, trials=4).events]
    assert json.loads((run / "decoder/decoder.json").read_text())["classes"] == ["feet", "hands"]
    assert main(["replay", str(run), f"out={tmp_path / 'again'}"]) == 0
    assert summary_in(tmp_path / "again")["metrics"]["accuracy"] == 1
    assert main(["export", str(run)]) == 0
    exported = mne.io.read_raw(run / "recording_raw.fif", verbose="error")
    assert set(exported.annotations.description) - {"BAD boundary"} == {"hands", "feet"}
    with pytest.raises(TwinError, match=r"task\.mapping"):
        twin.run_scenario("pick_place", out=tmp_path / "no", **QUICK, **{"decoder.load": run})


def test_the_virtual_subject_is_told_the_mental_task_and_does_it():
    seen = []
    for mapping in ("left:left,right:right", "hands:left,feet:right"):
        brief = {"task.baseline": 0, "task.pause": "0,0", "task.cross": 0.1}
        with open_env(**brief, **{"task.mapping": mapping, "eeg.montage": "unicorn8"}) as env:
            env.reset(seed=0)
            for _ in range(60):
                observation, *_, info = env.step({"motion": 0 * env.action_space["motion"].low})
            assert env.classes == ("left", "right")
            seen.append((info["intent"], info["cue"], observation["eeg"].tobytes()))
    assert [each[:2] for each in seen] in (
        [("left", "left"), ("left", "hands")],
        [("right", "right"), ("right", "feet")],
    )
    assert seen[0][2] != seen[1][2]


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        ("hands", "TASK:COMMAND"),
        ("hands:left", "two or more"),
        ("hands:left,feet:left", "each command one task"),
        ("hands:left,feet:rigth", "Did you mean 'right'"),
        ("hands:left,song:right", "virtual subject"),
    ],
)
def test_a_bad_mapping_is_explained(mapping, cause):
    with pytest.raises(TwinError, match=cause):
        open_env(**{"task.mapping": mapping})


def test_a_later_mapping_replaces_an_earlier_one_whole(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text("extends: pick_place\ntask: {mapping: {hands: left, feet: right}}")
    for later in ("left:right,right:left", {"left": "right", "right": "left"}):
        found = settings_for(path, **{"task.mapping": later}).task.mapping
        assert found == {"left": "right", "right": "left"}


def test_with_no_calibration_every_file_is_test_data(tmp_path, capsys):
    paths, run = files(tmp_path, {}, (4, 4)), tmp_path / "run"
    given = QUICK | {"eeg.files": paths, "calibration.trials": 0}
    result = twin.run_scenario("pick_place", out=run, **given)
    assert result.metrics["n_trials"] == 8
    assert result.metrics["accuracy"] >= 7 / 8
    words = ["evaluate", *paths, "calibration.trials=0", "report=false", "--json"]
    capsys.readouterr()
    assert main(words) == 0
    right = json.loads(capsys.readouterr().out)
    assert main([*words, "eeg.labels=left:right,right:left"]) == 0
    # Labels that teach nothing can be swapped, and then only the scoring changes.
    assert json.loads(capsys.readouterr().out)["accuracy"] == 1 - right["accuracy"] <= 1 / 8
    assert main([*words, "decoder=riemann"]) == 2
    assert "must be calibrated" in capsys.readouterr().err
