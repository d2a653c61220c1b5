import os
import subprocess
import sys

import numpy as np
import pytest
import yaml

from twin import registry
from twin.cli.main import main
from twin.errors import TwinError
from twin.settings.keys import fields_of
from twin.settings.loading import dump_settings, load_settings

SCENARIOS = list(registry.entries("scenario"))


@pytest.mark.parametrize(
    ("word", "hint"),
    [
        ("scenario=pick_plase", "'pick_place'"),
        ("trails=3", "'trials'"),
        ("eeg.fils=a", "'eeg.files'"),
        ("decoder=reimann", "'riemann'"),
        ("robot=ax18", "'ax18a'"),
        ("preset=papr", "'paper'"),
        ("subject=god", "'good'"),
        ("eeg=replai", "'replay'"),
        ("eeg.montage=standard23", "'standard32'"),
        ("video=ture", "'true'"),
        ("expect.min.acuracy=1", "'accuracy'"),
        ("emulatd", "'emulated'"),
        ("--backnd=sim", "'--backend'"),
        ("trials=0", "greater than or equal to 1"),
        ("seed=x", "integer"),
        ("safety.speed=nan", "safety.speed"),
        ("controller=nowhere:Mine", "Cannot import"),
        ("scenario=absent.yaml", "absent.yaml"),
    ],
)
def test_a_mistake_exits_2_with_the_way_out(word, hint, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["run", "scenario=pick_place", word]) == 2
    assert hint in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_later_layers_win(tmp_path):
    (tmp_path / "base.yaml").write_text("extends: pick_place\npreset: paper\nseed: 4\ntrials: 5\n")
    (tmp_path / "lab.yaml").write_text(
        "format_version: '1'\nextends: base.yaml\nseed: 7\ntask:\n  cue: 3\ncamera:\n"
    )
    settings = load_settings({"scenario": tmp_path / "lab.yaml", "trials": "2"})
    assert (settings.scenario, settings.seed, settings.trials) == ("pick_place", 7, 2)
    assert (settings.task.cue, settings.task.baseline, settings.eeg.sfreq) == (3, 15, 1000)


def test_a_file_that_extends_itself_is_refused(tmp_path):
    (tmp_path / "loop.yaml").write_text("extends: loop.yaml\n")
    with pytest.raises(TwinError, match="extends itself"):
        load_settings({"scenario": tmp_path / "loop.yaml"})


@pytest.mark.parametrize(
    ("scenario", "preset"),
    [(name, "default") for name in SCENARIOS]
    + [(name, "paper") for name in SCENARIOS if "defaults" not in registry.entry("scenario", name)],
)
def test_dumped_settings_load_as_the_same(scenario, preset, tmp_path):
    settings = load_settings({"scenario": scenario, "preset": preset, "expect.min.accuracy": 0.5})
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(dump_settings(settings)))
    assert load_settings({"scenario": tmp_path / "s.yaml"}).model_dump() == settings.model_dump()
    other = load_settings({"scenario": tmp_path / "s.yaml", "decoder": "oracle"})
    assert other.decoder.name == "oracle"


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_every_key_is_listed_with_its_meaning(scenario, capsys):
    assert main(["list", "settings", f"scenario={scenario}"]) == 0
    shown = capsys.readouterr().out
    for key, field in fields_of(type(load_settings({"scenario": scenario}))):
        assert field.description, key
        assert f" {key} " in shown


def test_the_source_follows_the_backend_and_the_files():
    assert load_settings({"backend": "real"}).eeg.name == "lsl"
    assert load_settings({"backend": "real", "eeg": "synthetic"}).eeg.name == "synthetic"
    assert load_settings({"eeg": {"files": "a.edf,b.edf"}}).eeg.name == "replay"


def test_importing_and_checking_settings_is_silent_and_light():
    code = (
        "import sys, twin; from twin.settings.loading import load_settings\n"
        f"for name in {SCENARIOS}: load_settings(dict(scenario=name))\n"
        "assert not {'mne', 'pybullet', 'scipy', 'sklearn', 'torch', 'cv2'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_terminal_without_unicode_is_no_fault():
    command = [sys.executable, "-m", "twin", "list"]
    assert b"band_power" in subprocess.check_output(
        command, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )


def test_a_users_own_scenarios_folder_hides_nothing(tmp_path):
    for name in ("scenarios", "robots"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise RuntimeError")
    command = [sys.executable, "-m", "twin", "list", "settings", "scenario=pick_place"]
    assert "task.cue" in subprocess.check_output(command, cwd=tmp_path, text=True)


@pytest.mark.parametrize("source", [{"eeg.files": "a.csv"}, {"eeg": "lsl"}, {"backend": "real"}])
def test_a_presets_rate_is_the_virtual_subjects_alone(source):
    paper = {"scenario": "pick_place", "preset": "paper"}
    assert load_settings(paper | source).eeg.sfreq is None
    assert load_settings(paper | source | {"eeg.sfreq": 200}).eeg.sfreq == 200
    assert load_settings(paper).eeg.sfreq == 1000


@pytest.mark.parametrize(
    "command",
    [["inspect"], ["evaluate"], ["evaluate", "--analysis", "p300"]],
)
def test_a_file_without_a_rate_is_refused_under_any_preset(command, tmp_path, capsys):
    path = tmp_path / "bare.csv"
    np.savetxt(path, np.random.default_rng(0).normal(0, 9, (99, 2)), delimiter=",", header="C3,C4")
    assert main([*command, str(path), "scenario=pick_place", "preset=paper", "report=false"]) == 2
    assert "does not state its sampling rate" in capsys.readouterr().err
