import json
import re
from collections import Counter

import mne
import pytest

from twin.cli.main import main
from twin.subjects.fitted_file import read_subject

JSON_ONLY = ("--json", "report=false")


def test_synth_writes_a_marked_recording_and_never_over_another(tmp_path, capsys):
    path = tmp_path / "new" / "s.fif"
    assert main(["synth", f"out={path}", "trials=6"]) == 0
    raw = mne.io.read_raw(path, verbose="error")
    assert (len(raw.ch_names), raw.info["sfreq"]) == (64, 250)
    assert raw.info["description"].startswith("twin synthetic EEG")
    assert Counter(raw.annotations.description) == {"left": 2, "right": 2, "rest": 2}
    assert raw.annotations.duration == pytest.approx(4, abs=1e-4)  # FIF keeps float32.
    assert 5e-6 < raw.get_data("C3").std() < 30e-6
    before = path.read_bytes()
    assert main(["synth", f"out={path}", "seed=1"]) == 2
    assert "exists already" in capsys.readouterr().err
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (["synth"], "out=FILE.fif"),
        (["synth", "out=a.fif", "trials=1000000"], "at most"),
        (["fit-subject", "out=a.yaml"], "recordings"),
        (["fit-subject", "a.edf", "out=a.txt"], "out=FILE.yaml"),
    ],
)
def test_bad_lines_are_refused(line, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(line) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_fitted_subject_is_decoded_as_well_as_its_recording(tmp_path, capsys):
    recording, subject = tmp_path / "s.fif", tmp_path / "s.yaml"
    assert main(["synth", f"out={recording}", "eeg.montage=unicorn8", "eeg.sfreq=100"]) == 0
    assert main(["fit-subject", str(recording), f"out={subject}"]) == 0
    recorded, virtual = map(int, re.findall(r"(\d+)%", capsys.readouterr().out))
    assert main(["evaluate", str(recording), "eeg.labels=left:left,right:right", *JSON_ONLY]) == 0
    assert recorded == round(100 * json.loads(capsys.readouterr().out)["accuracy"]) > 70
    assert abs(recorded - virtual) <= 8
    assert len(read_subject(subject).channels) == 8
    assert "Real EEG" not in subject.with_suffix(".html").read_text(encoding="utf-8")
