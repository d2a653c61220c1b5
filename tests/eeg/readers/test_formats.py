"""Files as other programs wrote them, against the values that their own libraries give."""

import json
import shutil
from collections import Counter

import numpy as np
import pytest

from tests.support.eeg_files import events_of, noise, read, write_edf, write_fif, write_xdf
from twin.errors import TwinError

FOLDERS = (
    "bdf brainflow brainvision edf eeglab fif gdf labelled_csv openbci_gui unicorn xdf xdf_real"
)


@pytest.mark.parametrize("folder", FOLDERS.split())
def test_every_file_gives_its_expected_values(shared, folder):
    root = shared / "data" / "formats"
    listed = json.loads((root / "expected.json").read_text(encoding="utf-8"))
    files = {name: facts for name, facts in listed.items() if name.startswith(f"{folder}/")}
    assert files
    for name, expected in files.items():
        if expected["sfreq"] is None:
            with pytest.raises(TwinError, match=r"no EEG stream.*empty"):
                read(root / name)
            continue
        settings = {}
        if folder in ("brainflow", "labelled_csv"):
            with pytest.raises(TwinError, match=r"eeg.sfreq"):
                read(root / name)
            settings = {"sfreq": expected["sfreq"]}
        recording = read(root / name, **settings)
        others = expected.get("typed_eeg_by_mne_but_not_by_label", [])
        names = [
            n or f"Ch{i + 1}" for i, n in enumerate(expected["channel_names"]) if n not in others
        ]
        assert recording.channels == tuple(names), name
        assert recording.sfreq == expected["sfreq"], name
        assert recording.data.shape == (len(names), expected["n_samples"]), name
        assert Counter(event.label for event in recording.events) == expected["events"], name
        if "stim_events" in expected:
            assert [[e.onset, int(e.label)] for e in recording.events] == expected["stim_events"]
        if names:
            values = [*expected["first3_uV"], expected["last_uV"]]
            np.testing.assert_allclose(recording.data[0, [0, 1, 2, -1]], values, atol=1e-3)


def test_muscle_and_auxiliary_channels_stay_out(shared):
    assert len(read(shared / "data/mrcp/dorsiflexion_raw.fif").channels) == 9
    muse = read(shared / "data/p300_muse/run1.csv")
    assert (muse.channels, muse.sfreq, muse.gaps) == (("TP9", "AF7", "AF8", "TP10"), 256, ())


def test_a_digital_input_gives_events_when_asked(shared):
    path = shared / "data/formats/edf/test_edf_stim_channel.edf"
    assert [event.label for event in read(path, labels="100:left").events] == ["100"] * 12


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_brainvision_in_mixed_units_renamed_and_saved_again(shared, tmp_path, encoding):
    folder = shared / "data/formats/brainvision"
    shutil.copy(folder / "test.eeg", tmp_path / "new.eeg")
    for old, new in (("test_units.vhdr", "new.vhdr"), ("test.vmrk", "new.vmrk")):
        (tmp_path / new).write_text((folder / old).read_text(encoding="utf-8"), encoding=encoding)
    clean, copy = read(folder / "test.vhdr"), read(tmp_path / "new.eeg")
    np.testing.assert_allclose(copy.data, clean.data)
    assert copy.events == clean.events


@pytest.mark.parametrize("unit", [b"uV", b"\xb5V", b"\xc2\xb5V", b"UV", b"?V", b""])
def test_edf_microvolts_in_any_spelling(tmp_path, unit):
    recording = read(write_edf(tmp_path / "a.edf", noise(), unit))
    np.testing.assert_allclose(recording.data, noise(), atol=0.051)


def test_a_wrong_unit_is_refused_until_eeg_unit_corrects_it(tmp_path):
    edf = write_edf(tmp_path / "a.edf", noise(), b"V")
    for path in (edf, write_fif(tmp_path / "a.fif", noise() * 1e6)):
        with pytest.raises(TwinError, match=r"as volts.*eeg.unit"):
            read(path)
        np.testing.assert_allclose(read(path, unit="uV").data, noise(), atol=0.051)


def test_a_unit_that_fits_is_not_overruled(tmp_path, caplog):
    recording = read(write_edf(tmp_path / "a.edf", noise()), unit="V", sfreq=250)
    np.testing.assert_allclose(recording.data, noise(), atol=0.051)
    assert "eeg.unit is not used" in caplog.text and "eeg.sfreq is not used" in caplog.text


def test_pauses_in_edf_plus_d_become_gaps(tmp_path):
    notes = b"+1\x152\x14left\x14\0+21.5\x151\x14right\x14\0"
    recording = read(
        write_edf(tmp_path / "a.edf", noise(), starts=[0, 1, 2, 20, 21, 22], notes=notes)
    )
    assert recording.gaps == (300,)
    assert events_of(recording) == [("left", 100, 200), ("right", 450, 100)]


def test_a_cut_off_edf_is_read_with_a_warning(tmp_path, caplog):
    path = write_edf(tmp_path / "a.edf", noise())
    path.write_bytes(path.read_bytes()[:-100])
    assert read(path).data.shape == (3, 500)
    assert "cut off" in caplog.text


def test_fif_keeps_onsets_joins_and_its_synthetic_mark(tmp_path):
    events = [("left", 1, 2), ("BAD boundary", 4, 0)]
    path = write_fif(
        tmp_path / "a.fif", noise(), events, first_samp=777, about="twin synthetic EEG"
    )
    recording = read(path)
    assert events_of(recording)[0] == ("left", 100, 200)
    assert recording.gaps == (400,) and recording.synthetic
    assert not read(write_fif(tmp_path / "b.fif", noise())).synthetic


@pytest.mark.parametrize("ending", ["edf", "bdf", "gdf", "vhdr", "set", "fif", "xdf", "csv", "png"])
@pytest.mark.parametrize("size", [0, 3000])
def test_rubbish_is_refused_by_name(tmp_path, ending, size):
    path = tmp_path / f"rubbish.{ending}"
    path.write_bytes(np.random.default_rng(0).bytes(size))
    with pytest.raises(TwinError, match="rubbish"):
        read(path)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(600_000_000)
    with pytest.raises(TwinError, match="limit"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize("jitter", [0, 0.02])
def test_xdf_markers_keep_their_samples_across_a_jump(tmp_path, jitter):
    true = 50 + np.arange(600) / 100 + 0.6 * (np.arange(600) >= 300)
    times = true + np.random.default_rng(0).uniform(-jitter, jitter, 600)
    described = [("C3", "EEG"), ("C4", "EEG"), ("Fp1", "EOG")]
    about = "<synthetic>true</synthetic><channels>{}</channels>".format(
        "".join(
            f"<channel><label>{label}</label><type>{kind}</type><unit>mV</unit></channel>"
            for label, kind in described
        )
    )
    path = write_xdf(
        tmp_path / "a.xdf",
        ("amp", "EEG", 100, times, noise().T / 1000, about),
        ("cues", "Markers", 0, [10, true[100], true[400]], ["early", "left", "right"], ""),
        ("log", "twin-events", 0, [51], ["ignored"], ""),
    )
    recording = read(path)
    np.testing.assert_allclose(recording.data, noise()[:2])
    assert events_of(recording) == [("left", 100, 0), ("right", 400, 0), ("early", 600, 0)]
    assert recording.gaps == (300,) and recording.synthetic


def test_xdf_with_two_eeg_streams_needs_a_choice(tmp_path):
    streams = [(f"amp{n}", "EEG", 100, np.arange(600) / 100, noise(seed=n).T, "") for n in (0, 1)]
    path = write_xdf(tmp_path / "a.xdf", *streams)
    with pytest.raises(TwinError, match=r"amp0.*amp1.*eeg.stream"):
        read(path)
    np.testing.assert_allclose(read(path, stream="amp1").data, noise(seed=1))
