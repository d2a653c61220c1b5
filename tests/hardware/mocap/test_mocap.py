"""Motion capture, on real LSL streams in the loopback session that conftest.py sets up."""

import time
import uuid
from contextlib import closing

import numpy as np
import pylsl
import pytest

from hardware.lsl import finding
from hardware.lsl.library import open_outlet
from hardware.mocap.layout import Channel, Layout
from tests.support.runs import settings_for
from twin.errors import DeviceFault, TwinError
from twin.tasks.mocap_settings import MocapSettings
from twin.tasks.tracked_scene import TrackedScene

KINDS = ("PositionX", "PositionY", "PositionZ", "OrientationA", "Confidence")
BODIES = [
    Channel(f"{hand}_{kind}", kind, "millimeters") for hand in ("Right", "Left") for kind in KINDS
]
SAMPLE = [100, 200, 300, 0.5, 1, 400, 500, 600, 0.5, 1]
HANDS = np.array([[0.4, 0.5, 0.6], [0.1, 0.2, 0.3]])


def test_positions_come_out_left_first_in_the_robots_frame():
    settings = MocapSettings(rotation=(90, 0, 0), origin=(1, 0, 0))
    hands = Layout(BODIES, settings).hands(np.array([SAMPLE]))[0]
    assert hands == pytest.approx(np.array([[1.4, -0.6, 0.5], [1.1, -0.3, 0.2]]))


def test_channels_can_be_named_or_numbered():
    settings = MocapSettings(channels="Left_PositionX,7,8,1,2,3", unit="cm")
    assert Layout(BODIES, settings).hands(np.array([SAMPLE]))[0] == pytest.approx(10 * HANDS)


@pytest.mark.parametrize("columns, value", [([0], np.nan), ([0, 1, 2], 0), ([4], 0.1)])
def test_a_hidden_hand_is_not_a_position(columns, value):
    sample = np.array([SAMPLE], float)
    sample[0, columns] = value
    left, right = Layout(BODIES, MocapSettings()).hands(sample)[0]
    assert left == pytest.approx(HANDS[0]) and np.isnan(right).all()


@pytest.mark.parametrize(
    "channels, given, named",
    [
        ([Channel()] * 6, {}, "mocap.unit"),
        ([Channel()] * 9, {"unit": "m"}, "mocap.channels"),
        (BODIES, {"channels": "1,2,3,4,5,Nose"}, "Nose"),
    ],
)
def test_what_a_stream_leaves_open_is_asked_for(channels, given, named):
    with pytest.raises(TwinError, match=named):
        Layout(channels, MocapSettings(**given))


def scene(**mocap):
    return closing(TrackedScene(None, None, settings_for("handover", mocap=mocap)))


def state_once(tracked, condition, *pushes):
    deadline = time.monotonic() + 10
    while True:
        for outlet, sample in pushes:
            outlet.push_sample(sample)
        time.sleep(0.01)
        if condition(state := tracked.state()):
            return state
        assert time.monotonic() < deadline


@pytest.mark.realtime
def test_hands_and_markers_arrive_and_a_silent_stream_is_a_fault():
    name = uuid.uuid4().hex
    info = pylsl.StreamInfo(name, "Mocap", len(BODIES), 100, "float32", name)
    info.set_channel_labels([channel.label for channel in BODIES])
    info.set_channel_types([channel.type for channel in BODIES])
    info.set_channel_units([channel.unit for channel in BODIES])
    positions = open_outlet(info)
    markers = open_outlet(pylsl.StreamInfo(f"{name}!", "Markers", 1, 0, "string", "onsets"))
    with scene(stream=name, markers=f"{name}!", max_gap=1.5) as tracked:
        markers.push_sample(["Onset_LEFT"], pylsl.local_clock() - 0.2)
        state = state_once(
            tracked,
            lambda state: state["onset_count"] and np.isfinite(state["hands"]).all(),
            (positions, SAMPLE),
        )
        assert state["hands"] == pytest.approx(HANDS)
        assert state["onset_hand"] == "left" and state["onset_age"] > 0.19
        with pytest.raises(DeviceFault, match="has not seen"):
            state_once(tracked, lambda _: False)


@pytest.mark.realtime
def test_a_missing_stream_names_its_own_setting(monkeypatch):
    monkeypatch.setattr(finding, "PATIENCE_SECONDS", 0)
    with pytest.raises(TwinError, match=r"mocap\.stream=absent") as raised:
        scene(stream="absent")
    assert "eeg" not in str(raised.value)
