import json

import pytest

from tests.support.eeg_files import noise, write_csv, write_fif
from twin.cli.main import main


def test_json_has_the_contracts_keys(tmp_path, capsys):
    path = write_fif(tmp_path / "a.fif", noise(), [("T1", 1, 1), ("T1", 3, 1)])
    assert main(["inspect", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "sfreq": 100,
        "channels": ["C3", "Cz", "C4"],
        "n_samples": 600,
        "events": {"T1": 2},
        "std_uv": pytest.approx(noise().std(axis=1).tolist()),
    }


def test_a_missing_rate_is_asked_for_and_labels_stay_text(tmp_path, capsys):
    labels = ["[/bold]\x1b[2J"] * 300 + ["left"] * 300
    path = write_csv(tmp_path / "a.csv", {"C3": noise()[0], "label": labels})
    assert main(["inspect", str(path)]) == 2
    assert "eeg.sfreq" in capsys.readouterr().err
    assert main(["inspect", str(path), "eeg.sfreq=250"]) == 0
    shown = capsys.readouterr().out
    assert "250 Hz" in shown and "[/bold]" in shown and "\x1b" not in shown
