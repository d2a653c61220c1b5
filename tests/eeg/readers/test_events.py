"""Every event that a source holds is kept, and none is made up."""

import numpy as np
import pytest

from tests.support.eeg_files import (
    CHANNELS,
    events_of,
    noise,
    read,
    write_csv,
    write_edf,
    write_xdf,
)
from tests.support.exports import EXPORTS
from twin.eeg.files import load_recordings
from twin.eeg.finding import find_files
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings

DATA = noise()
EEG = dict(zip(CHANNELS, DATA, strict=True))
TIMES = np.arange(600) / 100
CUES = {0: "left", 200: "right", 400: "left"}
AMPLIFIER = ("amp", "EEG", 100, 50 + TIMES, DATA.T, "")


def trials(path, labels=""):
    (recording,) = load_recordings(EEGSettings(files=[str(path)], labels=labels))
    return {event.onset: event.label for event in recording.events}


def pulses(codes):
    return [codes.get(n, 0) for n in range(600)]


@pytest.mark.parametrize(
    ("header", "before", "after"),
    [
        (",Marker", "{time},,,,{cue}\n", ","),
        (",Marker", ",,,,{cue}\n", ""),
        (",what", "{time},nan,nan,nan,{cue}\n", ","),
        ("", "{time},{cue}\n", ""),
        ("", "{time},{cue},,\n", ""),
        ("", "{cue}\n", ""),
        ("", "", "{comma}{cue}"),
        (",Marker", "", ",[{cue}]"),
    ],
)
def test_markers_on_rows_of_their_own_or_in_extra_cells(tmp_path, header, before, after):
    text = f"time,C3,Cz,C4{header}\n"
    for n, row in enumerate(DATA.T):
        fields = {"time": TIMES[n], "cue": CUES.get(n, ""), "comma": "," * (n in CUES)}
        text += before.format(**fields) * (n in CUES)
        text += ",".join(map(str, [TIMES[n], *row])) + after.format(**fields) + "\n"
    (tmp_path / "a.csv").write_text(text)
    np.testing.assert_array_equal(read(tmp_path / "a.csv").data, DATA)
    assert events_of(read(tmp_path / "a.csv")) == [(cue, n, 0) for n, cue in CUES.items()]


def test_marker_rows_at_the_end_are_placed_by_their_times(tmp_path):
    path = write_csv(tmp_path / "a.csv", {"time": TIMES, **EEG, "marker": [0] * 600})
    path.write_text(path.read_text() + "2.0,,,,7\n4.0,,,,7\n4.0,,,,9\n")
    assert events_of(read(path)) == [("7", 200, 0), ("7", 400, 0), ("9", 400, 0)]
    assert read(path).data.shape == DATA.shape


def test_a_column_of_labels_added_to_an_export_with_no_header(tmp_path):
    export = EXPORTS["openbci"]()
    labels = np.repeat(["left", "right"], 350)
    export.lines[3:] = map(", ".join, zip(export.lines[3:], labels, strict=True))
    assert trials(export.write(tmp_path / "a.txt")) == {0: "left", 350: "right"}


def test_a_lost_sample_within_a_labelled_trial_stays_a_sample(tmp_path):
    data = np.where(np.arange(600) == 50, np.nan, DATA)
    columns = dict(zip(CHANNELS, data, strict=True)) | {"label": ["left"] * 300 + ["right"] * 300}
    recording = read(write_csv(tmp_path / "a.csv", columns), sfreq=100)
    assert events_of(recording) == [("left", 0, 300), ("right", 300, 300)]


@pytest.mark.parametrize(
    ("columns", "labels"),
    [
        ({"Trigger": pulses({0: "768:1", 200: "2|768", 400: 1})}, "1:left,2:right"),
        ({"left": pulses({0: 1, 400: 1}), "right": pulses({200: 1})}, ""),
        ({"Marker0": pulses({0: 1, 400: 1}), "Marker1": pulses({200: 2})}, "1:left,2:right"),
        (
            {"Trig1": pulses({0: 1, 400: 1}), "Trig2": pulses({200: 1})},
            "Trig1/1:left,Trig2/1:right",
        ),
        ({"Marker": pulses({}), "hand": pulses(CUES)}, ""),
        ({"label": pulses(CUES), "guess": pulses({100: "right", 200: "left"})}, ""),
        (
            {"Marker": pulses({0: 1, 200: 1, 400: 1}), "hand": np.repeat([1, 2, 1], 200)},
            "1+hand:1:left,1+hand:2:right",
        ),
    ],
)
def test_classes_from_several_columns(tmp_path, columns, labels):
    assert trials(write_csv(tmp_path / "a.csv", {"time": TIMES, **EEG, **columns}), labels) == CUES


def test_two_columns_of_states_together_make_a_trial(tmp_path):
    phase, side = np.tile(np.repeat(["wait", "go"], 100), 3), np.repeat(["L", "L", "R"], 200)
    path = write_csv(tmp_path / "a.csv", {"time": TIMES, **EEG, "phase": phase, "side": side})
    (recording,) = load_recordings(EEGSettings(files=[str(path)], labels="go+L:left,go+R:right"))
    assert events_of(recording) == [("left", 100, 100), ("left", 300, 100), ("right", 500, 100)]


@pytest.mark.parametrize(
    ("rate", "times", "values"),
    [
        (100, [0, 1, 4], [[1], [1], [2]]),
        (0.5, [0, 1, 4], [[1], [1], [2]]),
        (100, TIMES, [[code] for code in pulses({0: 1, 1: 1, 100: 1, 400: 2})]),
        (100, TIMES, [str(code or "") for code in pulses({0: 1, 1: 1, 100: 1, 400: 2})]),
        (0, [0, 1, 4], [[1.7e9, 1, 1.7e9], [1.7e9 + 1, 1, 1.7e9 + 1], [1.7e9 + 4, 2, 1.7e9 + 4]]),
        (100, TIMES, np.column_stack([pulses({0: 1, 100: 1}), pulses({400: 2})])),
    ],
)
def test_xdf_markers_whatever_their_rate_and_channel(tmp_path, rate, times, values):
    markers = ("cues", "Markers", rate, 50 + np.array(times), values, "")
    recording = read(write_xdf(tmp_path / "a.xdf", AMPLIFIER, markers))
    assert events_of(recording) == [("1", 0, 0), ("1", 100, 0), ("2", 400, 0)]


def test_xdf_codes_in_a_second_channel_are_not_taken_for_the_firsts(tmp_path):
    markers = ("cues", "Markers", 0, [50, 52, 54], [[1, 2], [2, 2], [1, 1]], "")
    path = write_xdf(tmp_path / "a.xdf", AMPLIFIER, markers)
    assert trials(path, "1:left,2:right") == CUES
    assert trials(path, "1+Ch2:2:left,1+Ch2:1:right") == {0: "left", 400: "right"}


def test_xdf_cues_in_a_stream_of_another_type(tmp_path):
    keys = ("keys", "Markers", 0, [51], ["space"], "")
    cues = ("game", "Unity", 0, [50, 52, 54], list(CUES.values()), "")
    assert trials(write_xdf(tmp_path / "a.xdf", AMPLIFIER, keys, cues)) == CUES


def test_markers_on_another_clock_are_blamed_on_it(tmp_path, caplog):
    markers = ("cues", "Markers", 0, [9000, 9002], ["left", "right"], "")
    with pytest.raises(TwinError, match="different clocks"):
        trials(write_xdf(tmp_path / "a.xdf", AMPLIFIER, markers))
    assert "9000 to 9002 s, and the EEG 50 to 56 s" in caplog.text


@pytest.mark.parametrize(
    ("columns", "cells", "labels", "shown"),
    [
        ("trial_type\tvalue", ["cue\t1", "cue\t2"], "1:left,2:right", "cue/1"),
        ("trial_type\tvalue", ["cue\t1", "cue\t2"], "cue/1:left,cue/2:right", "cue/1"),
        ("trial_type\tvalue", ["T1\t1", "T2\t2"], "1:left,2:right", "T1"),
        ("trial_type\tvalue", ["left\t1", "right\t2"], "", "left"),
        ("trial_type\thand", ["imagery\tleft", "imagery\tright"], "", "imagery/left"),
        ("event_type\tblock", ["1\t2", "2\t1"], "1:left,2:right", "1"),
    ],
)
def test_bids_events(tmp_path, caplog, columns, cells, labels, shown):
    path = write_edf(tmp_path / "sub-1_task-a_eeg.edf", DATA)
    rows = [f"{onset}\tNaN\t{cells[n % 2]}" for n, onset in enumerate([0, 2, 4, "NaN", "n/a"])]
    table = "\n".join([f"onset\tduration\t{columns}", *rows])
    (tmp_path / "sub-1_task-a_events.tsv").write_text(table)
    assert trials(path, labels) == CUES
    assert read(path).events[0].label == shown
    assert "2 row(s) with no onset" in caplog.text


def test_a_table_of_events_beside_the_recording(tmp_path):
    signal = EXPORTS["openvibe_1"]().write(tmp_path / "run1-signal.csv")
    table = tmp_path / "run1-stimulations.csv"
    table.write_text("Time (s);Identifier;Duration\n0.5;769;0\n1;770;1\n")
    (tmp_path / "run2-stimulations.csv").write_text(table.read_text().replace("769", "1"))
    assert events_of(read(signal)) == [("769", 150, 0), ("770", 300, 300)]
    assert find_files(str(tmp_path)) == [signal]
    with pytest.raises(TwinError, match="table of events"):
        read(table)
    (tmp_path / "a_intervalMarker.csv").write_text("latency,duration,type,marker_value\n2,0,go,8\n")
    assert events_of(read(write_edf(tmp_path / "a.md.edf", DATA))) == [("8", 200, 0)]
