"""Real LSL streams, in the loopback session that conftest.py sets up."""

import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import closing
from pathlib import Path

import numpy as np
import pylsl
import pytest

from hardware.lsl import finding, library
from hardware.lsl.markers import MARKER_STREAM, Screen, activity_after, open_marker_outlet
from hardware.lsl.outlet import Outlet
from hardware.lsl.source import LslEEG
from twin.eeg.player import Player
from twin.eeg.recording import Event, Recording
from twin.eeg.source import Activity
from twin.errors import DeviceFault, TwinError
from twin.settings.loading import load_settings

pytestmark = pytest.mark.realtime


def unique():
    return f"amp's {uuid.uuid4().hex[:6]}"


def ramp(channels=("C3", "C4"), sfreq=250.0, length=20_000, **facts):
    return Recording(
        np.tile(np.arange(float(length)), (len(channels), 1)), sfreq, channels, **facts
    )


def connect(*names):
    return closing(LslEEG(load_settings({"eeg": "lsl", "eeg.stream": names}), ("left", "right")))


def until(condition):
    deadline = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def gather(source, count, *outlets):
    chunks = []

    def enough():
        for outlet in outlets:
            outlet.pump(Activity())
        chunks.append(source.read(0, Activity()))
        return sum(chunk.samples.shape[1] for chunk in chunks) >= count

    until(enough)
    return np.hstack([chunk.samples for chunk in chunks]), chunks


def test_a_recording_arrives_whole_with_its_events_then_silence_and_loss_show():
    name = unique()
    player = Player([ramp(events=(Event("T1", 30),))])
    with closing(Outlet(player, name, markers=True)) as outlet, connect(name) as source:
        player.on_event = outlet.mark
        events = pylsl.StreamInlet(finding.find_streams([f"{name}-events"])[0])
        events.open_stream(5)
        start = pylsl.local_clock()
        samples, chunks = gather(source, 60, outlet)
        assert (source.channels, source.sfreq, source.synthetic) == (("C3", "C4"), 250, False)
        np.testing.assert_array_equal(samples, ramp(length=samples.shape[1]).data)
        assert not any(chunk.after_gap for chunk in chunks)
        assert events.pull_sample(5) == (["T1"], pytest.approx(start + 30 / 250, abs=0.05))
        time.sleep(0.3)
        assert source.read(0, Activity()).age >= 0.29
        outlet.close()
        with pytest.raises(DeviceFault, match=name):
            gather(source, 10_000)


def test_two_amplifiers_of_different_rates_become_one_stream():
    names = unique(), unique()
    with (
        closing(Outlet(Player([ramp(("C3",), 500.0, synthetic=True)]), names[0])) as fast,
        closing(Outlet(Player([ramp(("C4", "Cz"))]), names[1])) as slow,
        connect(*names) as source,
    ):
        samples, _ = gather(source, 100, fast, slow)
    assert (source.channels, source.sfreq, source.synthetic) == (("C3", "C4", "Cz"), 250, True)
    np.testing.assert_allclose(samples[0, 30:] / 500, samples[1, 30:] / 250, atol=0.025)


def test_several_matches_or_none_list_what_was_found(monkeypatch):
    monkeypatch.setattr(finding, "PATIENCE_SECONDS", 0)
    names = sorted([unique(), unique()])
    with (
        closing(Outlet(Player([ramp()]), names[0])),
        closing(Outlet(Player([ramp()]), names[1])),
    ):
        for wanted, problem in [([], "More than one"), (["eeg"], "More than"), (["x"], "No LSL")]:
            with pytest.raises(TwinError, match=f"(?s){problem}.*{names[0]}.*250 Hz.*{names[1]}"):
                finding.find_streams(wanted)


def test_a_second_match_that_answers_late_is_not_overlooked(tmp_path):
    # Broadcasts reach one outlet here. The other is a known peer, which this asks 0.2 s late.
    late = tmp_path / "late.cfg"
    late.write_text(Path(os.environ["LSLAPICFG"]).read_text() + "[tuning]\nMulticastMinRTT = 0.7\n")
    name = unique()
    search = f"from hardware.lsl.finding import find_streams; find_streams([{name!r}])"
    with closing(Outlet(Player([ramp()]), name)), closing(Outlet(Player([ramp()]), name)):
        searched = subprocess.run(
            [sys.executable, "-c", search],
            env=os.environ | {"LSLAPICFG": str(late)},
            capture_output=True,
            text=True,
            check=False,
        )
    assert "More than one LSL stream" in searched.stderr


def test_the_subject_sees_cues_and_relaxes_when_the_run_leaves():
    markers = open_marker_outlet(MARKER_STREAM)
    with closing(Screen()) as screen:
        assert markers.wait_for_consumers(10)
        until(lambda: markers.push_sample(["cue/left"]) or screen.activity.imagery == "left")
        markers = None
        until(lambda: screen.activity == Activity() and not screen.watching)


@pytest.mark.parametrize(
    ("marker", "expected"),
    [
        ("cue/right", Activity("right", "right")),
        ("cue/imagine", Activity("left", "imagine")),
        ("cue/cross", Activity(None, "cross")),
        ("cue/none", Activity()),
        ("decision/right", Activity("left", "left")),
    ],
)
def test_only_cues_steer_the_subject(marker, expected):
    assert activity_after(marker, Activity("left", "left")) == expected


def test_a_player_breaks_at_gaps_and_between_files():
    player = Player([ramp(length=30, gaps=(12,)), ramp(length=5)])
    counts = []
    while not player.finished:
        counts.append(player.read(25, Activity()).samples.shape[1])
    assert counts == [12, 0, 0, 18, 0, 0, 5]


def test_twin_stream_serves_a_subject_who_watches_the_run():
    name = unique()
    command = [sys.executable, "-m", "twin", "stream", "--local", f"eeg.stream={name}"]
    with subprocess.Popen(
        [*command, "eeg.montage=unicorn8"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as server:
        try:
            assert os.environ["LSLAPICFG"] in server.stdout.readline()
            with connect(name) as source:
                samples, _ = gather(source, 100)
                assert source._markers.wait_for_consumers(10)
                source.mark("cue/something new")
                source.mark("cue/left")
                gather(source, 300)
        finally:
            server.send_signal(signal.SIGINT)
        assert "watching" in server.communicate(timeout=10)[1]
    assert (server.returncode, source.synthetic, len(source.channels)) == (130, True, 8)
    assert 1 < np.median(samples.std(axis=1)) < 100


def test_confining_happens_once_and_never_too_late(monkeypatch, tmp_path):
    own = os.environ["LSLAPICFG"]
    library.keep_lsl_on_loopback()
    assert os.environ["LSLAPICFG"] == own
    with monkeypatch.context() as patch:  # No stream is made while the variable is changed.
        patch.delenv("LSLAPICFG")
        with pytest.raises(TwinError, match="already loaded"):
            library.keep_lsl_on_loopback()

        patch.delitem(sys.modules, "pylsl")
        library.keep_lsl_on_loopback()
        assert Path(os.environ["LSLAPICFG"]).read_text() != Path(own).read_text()

        del os.environ["LSLAPICFG"]
        patch.setenv("XDG_CACHE_HOME", str(tmp_path))
        assert "SessionID = twin-local" in library.join_local_session().read_text()
        assert library.is_confined()

        os.environ["LSLAPICFG"] = str(tmp_path / "absent.cfg")
        with pytest.raises(TwinError, match="no file"):
            library.load_pylsl()


def test_an_outlet_may_go_while_its_samples_are_on_their_way():
    """A bare one crashed the whole process within a few tries."""
    for _ in range(12):
        outlet = open_marker_outlet(name := uuid.uuid4().hex)
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, 1, 30)[0], recover=False)
        inlet.open_stream(30)
        for _ in range(20):
            outlet.push_sample(["cue/left"])
        del outlet
        with pytest.raises(RuntimeError):
            until(lambda inlet=inlet: inlet.pull_sample(0.01) is None)
