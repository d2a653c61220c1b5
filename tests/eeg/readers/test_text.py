import re

import numpy as np
import pytest

from tests.support.eeg_files import CHANNELS, events_of, noise, read, write_csv
from twin.errors import TwinError

DATA = noise()
EEG = dict(zip(CHANNELS, DATA, strict=True))
TIMES = np.arange(600) / 250
LABELS = ["rest"] * 200 + ["left"] * 200 + ["right"] * 200
EVENTS = [("rest", 0, 200), ("left", 200, 200), ("right", 400, 200)]
HEADER = "Time,Counter,C3,Cz,C4,Accel X,Battery,Label"
ROWS = [
    f"{TIMES[n]:.3f},{n % 256},{a:.3f},{b:.3f},{c:.3f},{a / 99:.3f},93,{LABELS[n]}"
    for n, (a, b, c) in enumerate(DATA.T)
]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"

DIALECTS = {
    "commas": lambda text: text,
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", " , "),
    "quoted": lambda text: re.sub(r"[^,\n]+", lambda m: f'"{m[0].replace(".", ",")}"', text),
}
HABITS = {
    "title": lambda text: "Session 3, Müller\nExported 2024\n\n" + text,
    "comments": lambda text: "# 3 channels, 1 cap\n" + text.replace(ROWS[9], "# hm\n" + ROWS[9]),
    "empty rows": lambda text: text.replace(ROWS[5], "\n,,,,,,,\n" + ROWS[5]) + "\n",
    "case": lambda text: text.replace(HEADER, HEADER.lower()).replace("left", " LEFT", 3),
    "units": lambda text: text.replace(ROWS[0], "s,-,uV,uV,uV,g,%,-\n" + ROWS[0]),
    "cut row": lambda text: text + "2.400,88,1.2",
    "cut label": lambda text: text + "2.400,88,1.200,1.200,1.200,0.100,93,ri",
    "totals": lambda text: text + "Total,1,2,3,4,5,6,7\n",
    "no last line end": lambda text: text.rstrip(),
    "trailing delimiter": lambda text: text.replace("\n", ",\n"),
}


def check(path):
    recording = read(path)
    assert (recording.channels, recording.sfreq, recording.gaps) == (CHANNELS, 250, ())
    assert events_of(recording) == EVENTS
    np.testing.assert_array_equal(recording.data, DATA)


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("habit", HABITS)
def test_a_file_reads_the_same_however_saved(tmp_path, dialect, habit):
    random = np.random.default_rng(list(f"{dialect}{habit}".encode()))
    text = DIALECTS[dialect](HABITS[habit](CLEAN)).replace(
        "\n", random.choice(["\n", "\r\n", "\r"])
    )
    encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    check(tmp_path / "a.csv")


def test_any_cut_gives_the_whole_rows_before_it(tmp_path):
    for end in range(len(CLEAN) - 60, len(CLEAN)):
        (tmp_path / "a.csv").write_text(CLEAN[:end])
        recording = read(tmp_path / "a.csv")
        count = CLEAN[: end + 1].count("\n") - 1
        np.testing.assert_array_equal(recording.data, DATA[:, :count])
        assert [event.label for event in recording.events] == ["rest", "left", "right"]


def test_damaged_text_never_crashes(tmp_path):
    random, outcomes = np.random.default_rng(0), set()
    for _ in range(120):
        letters = list(CLEAN[: random.choice([20, 60, 150, 2500])])
        for place in random.integers(len(letters), size=random.integers(12)):
            letters[place] = random.choice([*',;\n\t"#.-e x', "", "inf", "nan"])
        (tmp_path / "a.csv").write_text("".join(letters))
        try:
            assert np.isfinite(read(tmp_path / "a.csv").data).all()
            outcomes.add("read")
        except TwinError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_the_rate_is_stated_measured_or_asked_for(tmp_path):
    path = write_csv(tmp_path / "a.csv", {"time": range(600), **EEG})
    with pytest.raises(TwinError, match=r"eeg.sfreq"):
        read(path)
    assert read(path, sfreq=160).sfreq == 160
    path.write_text("# Sampling rate: 512 Hz\n" + path.read_text())
    assert read(path).sfreq == 512
    assert read(write_csv(path, {"Timestamp": 1.7e12 + 1000 * TIMES, **EEG})).sfreq == 250


def test_units(tmp_path, caplog):
    volts = write_csv(tmp_path / "v.csv", {n: row / 1e6 for n, row in EEG.items()})
    np.testing.assert_allclose(read(volts, sfreq=250).data, DATA)
    assert "volts" in caplog.text
    millivolts = write_csv(tmp_path / "m.csv", {n: row / 1e3 for n, row in EEG.items()})
    with pytest.raises(TwinError, match=r"eeg.unit"):
        read(millivolts, sfreq=250)
    np.testing.assert_allclose(read(millivolts, sfreq=250, unit="mV").data, DATA)
    named = write_csv(tmp_path / "n.csv", {f"{n} (mV)": row / 1e3 for n, row in EEG.items()})
    np.testing.assert_allclose(read(named, sfreq=250).data, DATA)


def test_missing_values_are_bridged_cut_out_or_dropped(tmp_path, caplog):
    data = DATA.copy()
    data[0, 10:12] = data[1, 100:150] = np.nan
    columns = {**dict(zip(CHANNELS, data, strict=True)), "Pz": [""] * 600, "Oz": [0] * 600}
    recording = read(write_csv(tmp_path / "a.csv", columns | {"label": LABELS}), sfreq=250)
    assert recording.channels == (*CHANNELS, "Oz")
    assert list(recording.data[0, 9:13]) == list(DATA[0, [9, 9, 9, 12]])
    np.testing.assert_array_equal(recording.data[:3, 100:], DATA[:, 150:])
    assert recording.gaps == (100,)
    assert events_of(recording) == [("rest", 0, 150), ("left", 150, 200), ("right", 350, 200)]
    assert "left out Pz" in caplog.text and "flat channels: Oz" in caplog.text


@pytest.mark.parametrize("name", ["time", "counter"])
def test_lost_samples_show_in_clock_or_counter(tmp_path, name):
    index = np.arange(600) + 40 * (np.arange(600) >= 300)
    column = index / 250 if name == "time" else index % 256
    assert read(write_csv(tmp_path / "a.csv", {name: column, **EEG}), sfreq=250).gaps == (300,)


def test_bursts_of_timestamps_are_no_gaps(tmp_path):
    arrivals = 1.7e9 + np.ceil(TIMES / 0.4 + 1e-9) * 0.4
    assert read(write_csv(tmp_path / "a.csv", {"time": arrivals, **EEG}), sfreq=250).gaps == ()


def test_triggers_are_pulses_or_states(tmp_path):
    codes = np.zeros(600)
    codes[50:53], codes[300:550] = 769, 770
    path = write_csv(tmp_path / "a.csv", {**EEG, "Trigger": codes})
    assert events_of(read(path, sfreq=250)) == [("769", 50, 0), ("770", 300, 250)]
    assert ("0", 53, 247) in events_of(read(path, sfreq=250, labels="0:rest,770:right"))


def test_without_a_header_values_tell_the_columns_apart(tmp_path, caplog):
    table = np.column_stack([np.arange(600), TIMES, DATA.T, np.repeat([1, 2], 300)])
    np.savetxt(tmp_path / "a.txt", table)
    recording = read(tmp_path / "a.txt")
    assert recording.sfreq == 250 and events_of(recording) == [("1", 0, 300), ("2", 300, 300)]
    np.testing.assert_allclose(recording.data, DATA)
    assert "eeg.channels" in caplog.text
    assert read(tmp_path / "a.txt", channels="C3,unused,C4").channels == ("C3", "C4")
    with pytest.raises(TwinError, match=r"2 names.*3 EEG channels"):
        read(tmp_path / "a.txt", channels="C3,C4")


def test_a_unicorn_export_without_its_header(shared, tmp_path):
    original = shared / "data/formats/unicorn/recorder_17col_header.csv"
    (tmp_path / "a.csv").write_text(original.read_text().partition("\n")[2])
    recording = read(tmp_path / "a.csv")
    assert recording.sfreq == 250
    np.testing.assert_array_equal(recording.data, read(original).data)


@pytest.mark.parametrize("name", ["Trial Label", "trial_type", "EVENT ID", "movement"])
def test_label_columns_go_by_many_names(tmp_path, name):
    path = write_csv(tmp_path / "a.csv", {**EEG, "subject": ["p1"] * 600, name: LABELS})
    assert events_of(read(path, sfreq=250)) == EVENTS


def test_a_row_for_each_channel_is_refused(tmp_path):
    np.savetxt(tmp_path / "a.csv", DATA, delimiter=",")
    with pytest.raises(TwinError, match="more channels than samples"):
        read(tmp_path / "a.csv", sfreq=250)
