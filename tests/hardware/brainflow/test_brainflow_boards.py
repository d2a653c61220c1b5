"""BrainFlow's synthetic and playback boards, and an emulated Cyton, through the commands."""

import gc
import signal
import subprocess
import sys
import time
import uuid
from contextlib import closing

import numpy as np
import pytest

from hardware.brainflow import source
from hardware.lsl.source import LslEEG
from tests.support.cyton import Cyton
from tests.support.runs import summary_in
from twin.cli.main import main
from twin.eeg.source import Activity
from twin.errors import TwinError
from twin.runs.stored import StoredRun
from twin.settings.loading import load_settings

pytestmark = pytest.mark.realtime


def board(name, port=""):
    settings = load_settings({"eeg.board": name, "eeg.port": str(port)})
    return closing(source.BrainFlowEEG(settings, ("left", "right")))


def cyton_file(path, seconds):
    rows = np.zeros((round(250 * seconds), 24))
    rows[:, 0], rows[:, 22] = np.arange(len(rows)) % 256, 1.7e9 + np.arange(len(rows)) / 250
    rows[:, 1:9] = np.random.default_rng(0).normal(0, 10, (len(rows), 8))
    np.savetxt(path, rows, "%.6f", "\t")
    return rows[:, 1:9].T


def test_doctor_checks_the_synthetic_board(capsys):
    assert main(["doctor", "eeg=brainflow", "eeg.board=synthetic"]) == 0
    said = capsys.readouterr()
    assert "16 channels at 250 Hz: Fz C3 Cz C4" in said.out and "no effect" not in said.err


def test_a_second_opening_is_refused_and_spares_the_first():
    with board("synthetic") as first:
        with pytest.raises(TwinError, match="open already"):
            board("synthetic")
        gc.collect()
        assert first.synthetic and first.read(0, Activity()).samples.shape[0] == 16


def test_a_board_that_is_off_absent_or_of_another_kind_is_explained(tmp_path, monkeypatch):
    with (
        closing(Cyton(float, switched_on=False)) as cyton,
        pytest.raises(TwinError, match="Switch the board on"),
    ):
        board("cyton", cyton.port)
    with pytest.raises(TwinError, match="close any program"):
        board("cyton", tmp_path / "ttyUSB9")
    monkeypatch.setattr(source, "PATIENCE_SECONDS", 0.1)
    cyton_file(tmp_path / "cyton.csv", 1)
    with pytest.raises(TwinError, match="own recording of that"):
        board("muse_2", tmp_path / "cyton.csv")


def test_a_run_records_a_played_file_and_stops_when_it_ends(tmp_path):
    played = cyton_file(tmp_path / "cyton.csv", 9)
    settings = "scenario=process_control decoder=oracle report=false safety.max_lateness=20 --yes"
    words = [*settings.split(), "eeg.board=cyton", f"eeg.port={tmp_path / 'cyton.csv'}"]
    assert main(["run", *words, f"out={tmp_path / 'run'}"]) == 3
    summary, recorded = summary_in(tmp_path / "run"), StoredRun(tmp_path / "run").eeg.data
    assert "stale" in summary["stop_reason"]
    assert summary["eeg"] | {"gaps": 0} == {
        **{"source": "brainflow", "board": "cyton", "synthetic": False},
        **{"gaps": 0, "lost_packets": 0},
    }
    last = np.argmin(abs(played - recorded[:, -1:]).sum(axis=0))
    np.testing.assert_allclose(recorded[:, -3:], played[:, last - 2 : last + 1], atol=1e-4)


def test_twin_stream_relays_a_board():
    name = uuid.uuid4().hex
    words = ["stream", "--local", "eeg=brainflow", "eeg.board=synthetic", f"eeg.stream={name}"]
    with subprocess.Popen(
        [sys.executable, "-m", "twin", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            assert name in server.stdout.readline()
            with closing(LslEEG(load_settings({"eeg": "lsl", "eeg.stream": name}), ())) as inlet:
                deadline = time.monotonic() + 60
                while not inlet.read(0, Activity()).samples.size:
                    assert time.monotonic() < deadline
                    time.sleep(0.02)
        finally:
            server.send_signal(signal.SIGTERM)
        said = server.communicate(timeout=60)[1]
    assert inlet.synthetic and len(inlet.channels) == 16 and "no effect" not in said
