import mne
import numpy as np
import pytest

from twin.eeg.files import load_recordings
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings

CHANNELS = ["C3", "Cz", "C4"]


def saved(path, seed, bads=(), stretch=None):
    """Four trials of 4 s, at 2, 8, 14 and 20 s."""
    data = 1e-5 * np.random.default_rng(seed).normal(size=(3, 2600))
    raw = mne.io.RawArray(data, mne.create_info(CHANNELS, 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([2, 8, 14, 20], 4, ["left", "right"] * 2))
    raw.info["bads"] = list(bads)
    if stretch:
        raw.annotations.append(*stretch)
    raw.save(path, verbose="error")
    return str(path), 1e6 * data


def test_a_bad_stretch_becomes_a_gap_and_takes_the_trials_that_it_touches(tmp_path, caplog):
    path, data = saved(tmp_path / "a_raw.fif", 0, stretch=(11, 2, "bad_muscle"))
    (recording,) = load_recordings(EEGSettings(files=[path]))
    assert [(e.label, e.onset) for e in recording.events] == [
        ("left", 200),
        ("left", 1200),
        ("right", 1800),
    ]
    assert recording.gaps == (1100,)
    assert recording.data == pytest.approx(np.delete(data, range(1100, 1300), 1), abs=1e-4)
    assert "bad_muscle" in caplog.text
    assert "1 of its 4 trials" in caplog.text


def test_a_file_that_is_bad_throughout_is_refused(tmp_path):
    path, _ = saved(tmp_path / "a_raw.fif", 0, stretch=(0, 26, "BAD_cap_off"))
    with pytest.raises(TwinError, match=r"Every trial in a_raw\.fif is marked as bad"):
        load_recordings(EEGSettings(files=[path]))


def test_a_bad_channel_leaves_every_file_or_is_flat_for_a_stored_decoder(tmp_path, caplog):
    files = [saved(tmp_path / "a_raw.fif", 0)[0], saved(tmp_path / "b_raw.fif", 1, ["Cz"])[0]]
    settings = EEGSettings(files=files)
    assert [each.channels for each in load_recordings(settings)] == [("C3", "C4")] * 2
    assert "b_raw.fif marks Cz as bad" in caplog.text
    kept = load_recordings(settings, flatten_bads=True)
    assert [each.data.any(axis=1).tolist() for each in kept] == [[1, 1, 1], [1, 0, 1]]
