"""Columns are known by the device's layout, in text, EDF, XDF and live streams alike."""

import numpy as np
import pylsl
import pytest

from hardware.lsl.layout import layouts_of, with_unit_settled
from tests.support.eeg_files import events_of, noise, read, write_fif, write_xdf
from tests.support.exports import EXPORTS, INSIGHT, MUSE
from twin.eeg.dense_caps import DENSE_CAPS, at_sites
from twin.eeg.montage import match_channels, positions, standard_name
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings

BIOSEMI = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
EMOTIV = ["Timestamp", "Counter", "Interpolate", *INSIGHT, "HardwareMarker", "Markers"]
SAVED = {
    "as exported": lambda text: text.encode(),
    "on Windows, cut off": lambda text: (
        (text + text.splitlines()[-1][:9]).replace("\n", "\r\n").encode("utf-16")
    ),
}


def stream(labels, name="amp", kind="EEG", unit="microvolts", sfreq=128, source="test"):
    info = pylsl.StreamInfo(name, kind, len(labels), sfreq, "float32", source)
    if any(labels):
        info.set_channel_labels(list(labels))
        info.set_channel_units([unit] * len(labels))
        info.set_channel_types([kind] * len(labels))
    return info


def described(labels, kind="EEG"):
    entries = (f"<channel><label>{n}</label><type>{kind}</type></channel>" for n in labels)
    return f"<channels>{''.join(entries)}</channels>"


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_eeg_rate_and_markers(tmp_path, name, saved):
    export, path = EXPORTS[name](), tmp_path / "a.csv"
    path.write_bytes(SAVED[saved](export.write(path).read_text()))
    recording = read(path, **export.settings)
    numbered = tuple(f"Ch{index + 1}" for index in range(len(export.data)))
    assert recording.channels == (export.channels or numbered)
    assert (recording.sfreq, recording.gaps) == (export.sfreq, ())
    assert tuple((event.label, event.onset) for event in recording.events) == export.events
    np.testing.assert_allclose(recording.data, export.data)


def test_an_electrode_at_the_rail_keeps_its_place_in_a_table_of_no_known_device(tmp_path):
    data = EXPORTS["unicorn"]().data
    np.savetxt(tmp_path / "a.csv", np.vstack([np.zeros(8), data.T]), "%.2f", ",")
    np.testing.assert_allclose(read(tmp_path / "a.csv", sfreq=250).data[:, 1:], data)


def test_brainflow_as_pandas_saves_it(tmp_path):
    export = EXPORTS["brainflow"]()
    rows = [f"{number}\t{line}" for number, line in enumerate(export.lines)]
    export.lines = ["\t" + "\t".join(map(str, range(24))), *rows]
    np.testing.assert_allclose(read(export.write(tmp_path / "a.csv"), sfreq=250).data, export.data)


def test_mind_monitors_snapshots_are_no_eeg(tmp_path):
    export = EXPORTS["mind_monitor"]()
    tails = [line.partition(",")[2] for line in export.lines[2:52]]
    export.lines[1:] = [f"2024-03-01 10:00:{1.01 * n:06.3f},{tail}" for n, tail in enumerate(tails)]
    with pytest.raises(TwinError, match=r"0.99 row.*Recording Interval"):
        read(export.write(tmp_path / "a.csv"), sfreq=256)


def test_emotivs_bookkeeping_is_no_eeg_in_any_source(tmp_path):
    data, codes = noise(600, 10), np.zeros(600)
    codes[[100, 300]] = 8, 9
    data[1], data[8], data[9] = np.arange(600) % 128, 0, codes
    amplifier = (
        "EmotivDataStream-EEG",
        "EEG",
        128,
        np.arange(600) / 128,
        data.T,
        described(EMOTIV),
    )
    recording = read(write_xdf(tmp_path / "a.xdf", amplifier))
    assert (recording.channels, events_of(recording)) == (INSIGHT, [("8", 100, 0), ("9", 300, 0)])

    (layout,) = layouts_of([stream(EMOTIV)], EEGSettings())
    assert (layout.channels, layout.columns, layout.counter) == (INSIGHT, (3, 4, 5, 6, 7), 1)

    labels = ["HighBitFlex", "MarkerIndex", "MarkerType", *INSIGHT, "FwSize", "MarkerValueInt"]
    data[1], data[2], data[9] = 1e6 * codes.cumsum() * (codes > 0), 1e6 * (codes > 0), 1e6 * codes
    recording = read(write_fif(tmp_path / "a.fif", data, channels=labels))
    assert (recording.channels, events_of(recording)) == (INSIGHT, [("8", 100, 0), ("9", 300, 0)])


def test_streams_are_known_by_name_and_shape(tmp_path):
    petal = stream([""] * 5, "PetalStream_eeg", sfreq=256)
    assert layouts_of([petal], EEGSettings())[0].channels == MUSE
    signal = noise().T, described(["C3", "Cz", "C4"], "signal")
    path = write_xdf(
        tmp_path / "a.xdf", ("openvibeSignal", "signal", 100, np.arange(600) / 100, *signal)
    )
    assert read(path).channels == ("C3", "Cz", "C4")


@pytest.mark.parametrize("name", ["OpenBCI_EEG", "obci_eeg1"])
def test_an_openbci_stream_has_none_of_its_files_bookkeeping(tmp_path, name):
    data = noise(600, 16)
    path = write_xdf(tmp_path / "a.xdf", (name, "EEG", 125, np.arange(600) / 125, data.T, ""))
    np.testing.assert_allclose(read(path).data, data)


def test_whole_numbers_before_a_timestamp_are_not_brainflows_packets(tmp_path):
    data = noise(600, 5).round()
    table = np.vstack([data, 1.7e9 + np.arange(600) / 250, np.zeros(600)])
    np.savetxt(tmp_path / "a.csv", table.T, "%.3f", ",")
    np.testing.assert_allclose(read(tmp_path / "a.csv").data[:5], data)


def test_numbers_that_were_split_at_their_decimal_commas_are_refused(tmp_path):
    export = EXPORTS["openbci_daisy_commas"]()
    export.lines = [line.replace(",", ";") for line in export.lines]
    with pytest.raises(TwinError, match="decimal commas"):
        read(export.write(tmp_path / "a.csv"))


def test_a_devices_usual_unit_holds_unless_the_values_belie_it():
    (layout,) = layouts_of([stream(["C3"], "openvibeSignal", "signal", "unknown")], EEGSettings())
    assert layout.unit_assumed
    assert with_unit_settled(layout, noise(32, 1).T, None).microvolts == (1,)
    with pytest.raises(TwinError, match=r"eeg.unit"):
        with_unit_settled(layout, noise(32, 1).T / 1e6, None)


@pytest.mark.parametrize("names", ["C3,C4", "-,C3,C4", "-,C3,C4,-"])
def test_names_for_a_stream_never_land_on_its_bookkeeping(names):
    info = stream(["Counter", "EEG 1", "EEG 2", "Battery"])
    (layout,) = layouts_of([info], EEGSettings(channels=names))
    assert (layout.channels, layout.columns, layout.counter) == (("C3", "C4"), (1, 2), 0)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (BIOSEMI, "A1 D19 B22 C21 A23"),
        ([name for name in BIOSEMI if name not in ("A7", "C3", "D32")], "A1 D19 B22 C21 A23"),
        (BIOSEMI[:64], "B16 A13 B18 B6 A29"),
        ([f"E{number}" for number in range(1, 130)], "E129 E36 E104 E11 E75"),
    ],
)
def test_numbered_caps_are_placed_as_their_makers_chart_them(labels, expected):
    sites = at_sites(labels, "", "a")
    assert [labels[sites.index(n)] for n in ("Cz", "C3", "C4", "Fz", "Oz")] == expected.split()


@pytest.mark.parametrize("cap", DENSE_CAPS, ids=lambda cap: cap.montage)
def test_no_electrode_is_given_a_site_twice_or_on_the_wrong_side(cap):
    sites = at_sites(cap.labels, cap.montage, "a")
    assert (
        len(set(sites)) == cap.size and sum(map(bool, map(standard_name, sites))) > 0.8 * cap.size
    )
    if cap.size > 64:
        apart = np.linalg.norm(positions(sites) - positions(cap.labels, cap.montage), axis=1)
        assert np.nanmax(apart) < 0.06 and np.nanmedian(apart) < 0.03


def test_a_cap_answers_to_its_sites_and_to_its_own_labels(tmp_path):
    data, rows = noise(200, 128), [BIOSEMI.index("D19"), BIOSEMI.index("B22")]
    path = write_fif(tmp_path / "a.fif", data, channels=BIOSEMI)
    for names in ("C3,C4", "D19,B22"):
        assert match_channels(names.split(","), read(path).channels) == rows
        np.testing.assert_allclose(read(path, channels=names).data, data[rows], atol=1e-4)
        (layout,) = layouts_of([stream(BIOSEMI)], EEGSettings(channels=names))
        assert dict(zip(layout.channels, layout.columns, strict=True)) == {
            "C3": rows[0],
            "C4": rows[1],
        }
    assert match_channels(["D19", "C3"], read(path).channels) == [rows[0], BIOSEMI.index("C3")]


def test_part_of_a_cap_is_not_taken_for_10_05_sites(caplog):
    assert not any(map(standard_name, at_sites(BIOSEMI[::2], "", "a")))
    assert "eeg.montage" in caplog.text
    assert at_sites(BIOSEMI[::2], "biosemi128", "a")[BIOSEMI[::2].index("D19")] == "C3"
    ordinary = ["A1", "A2", "C3", "C4", "F3", "F4", "E1", "E2"]
    assert at_sites(ordinary, "", "a") == ordinary
