"""Epoched files, MNE's rarer formats, and the true cause for those that are refused."""

import sys

import mne
import numpy as np
import pytest
from scipy.io import savemat

from tests.support.eeg_files import CHANNELS, events_of, noise, read, write_fif
from twin.eeg.files import load_recordings
from twin.eeg.finding import find_files
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings

DATA = noise()
EPOCHS = DATA.reshape(3, 3, 200).transpose(1, 0, 2)
TRIALS = [("769", 50, 150), ("770", 250, 150), ("769", 450, 150)]


def fif_epochs(folder):
    events, names = [[1000, 0, 1], [5000, 0, 2], [9000, 0, 1]], {"769": 1, "770": 2}
    info = mne.create_info(list(CHANNELS), 100, "eeg")
    epochs = mne.EpochsArray(EPOCHS * 1e-6, info, np.array(events), -0.5, names, verbose="error")
    epochs.save(folder / "a-epo.fif", verbose="error")
    return folder / "a-epo.fif"


def eeglab_epochs(folder):
    # The second cue also falls within the first epoch.
    events = [(769, 51, 1), (770, 190, 1), (770, 251, 2), (769, 451, 3)]
    fields = {"nbchan": 3, "trials": 3, "pnts": 200, "srate": 100.0, "xmin": -0.5, "xmax": 1.49}
    fields["event"] = np.array(events, [("type", "O"), ("latency", "O"), ("epoch", "O")])
    fields["chanlocs"] = np.array([(name,) for name in CHANNELS], [("labels", "O")])
    savemat(folder / "a.set", {"EEG": fields | {"data": EPOCHS.transpose(1, 2, 0)}})
    return folder / "a.set"


def fieldtrip_trials(folder):
    pytest.importorskip("pymatreader")
    trials, times = np.empty(3, object), np.empty(3, object)
    trials[:], times[:] = list(EPOCHS), [np.arange(-50, 150) / 100] * 3
    data = {"trial": trials, "time": times, "label": np.array(CHANNELS, object), "fsample": 100}
    savemat(folder / "a.mat", {"data": data | {"trialinfo": [[769], [770], [769]]}})
    return folder / "a.mat"


@pytest.mark.parametrize("write", [fif_epochs, eeglab_epochs, fieldtrip_trials])
def test_epochs_are_trials_with_gaps_between(tmp_path, write):
    recording = read(path := write(tmp_path))
    np.testing.assert_allclose(recording.data, DATA, atol=1e-4)
    assert (recording.channels, recording.gaps) == (CHANNELS, (200, 400))
    assert events_of(recording) == TRIALS
    (labelled,) = load_recordings(EEGSettings(files=[str(path)]))
    assert [event.duration for event in labelled.events] == [150] * 3


def test_an_average_is_refused_as_one(tmp_path):
    mne.read_epochs(fif_epochs(tmp_path), verbose="error").average().save(tmp_path / "a-ave.fif")
    with pytest.raises(TwinError, match="evoked data, and no single trials"):
        read(tmp_path / "a-ave.fif")


def test_matlab_7_3(shared, monkeypatch):
    pytest.importorskip("pymatreader")
    recording = read(shared / "cases/small.set")
    assert (recording.channels, len(recording.events)) == (CHANNELS, 2)
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    with pytest.raises(TwinError, match=r"pip install.*matlab"):
        read(shared / "cases/small.set")


def test_persyst_goes_to_mne(tmp_path):
    np.rint(DATA.T * 10).astype("<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.lay").write_text(
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=100\nHeaderLength=0\n"
        "Calibration=0.1\nWaveformCount=3\nDataType=0\n[Patient]\nSex=m\nHand=r\n"
        "BirthDate=01/01/90\nTestDate=01/01/2020\nTestTime=10:00:00\n"
        "[ChannelMap]\nC3=1\nCz=2\nC4=3\n[Comments]\n2.0,1.0,0,100,left\n"
    )
    (path,) = find_files(str(tmp_path))
    np.testing.assert_allclose(read(tmp_path / "a.dat").data, DATA, atol=0.051)
    assert events_of(read(path)) == [("left", 200, 100)]


@pytest.mark.skipif(not hasattr(mne.io, "read_raw_bci2k"), reason="MNE is too old for BCI2000")
def test_bci2000_has_its_gains_and_names(tmp_path):
    header = (
        "HeaderLen= 512 SourceCh= 3 StatevectorLen= 1\r\n[ State Vector Definition ]\r\n"
        "StimulusCode 8 0 0 0\r\n[ Parameter Definition ]\r\nSource int SamplingRate= 100\r\n"
        "Source floatlist SourceChGain= 3 0.1 0.1muV 0.0001mV\r\n"
        "Source list ChannelNames= 3 C3 Cz C4 // names\r\n\r\n"
    )
    frames = np.zeros(600, [("signal", "<i2", 3), ("state", "u1")])
    frames["signal"], frames["state"][100:300] = np.rint(DATA.T * 10), 2
    (tmp_path / "a.dat").write_bytes(header.encode().ljust(512) + frames.tobytes())
    recording = read(tmp_path / "a.dat")
    np.testing.assert_allclose(recording.data, DATA, atol=0.051)
    assert (recording.channels, events_of(recording)) == (CHANNELS, [("2", 100, 200)])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a.ov", "OpenViBE stream.*GDF or CSV"),
        ("a.hdf5", "g.Recorder"),
        ("a.xlsx", "spreadsheet.*CSV"),
        ("a.eeg", "a.vhdr is not beside it"),
        ("a.fdt", "a.set is not beside it"),
        ("a.cnt", "as Neuroscan or ANT"),
        ("a.raw", "as EGI"),
    ],
)
def test_a_format_is_refused_by_its_name(tmp_path, name, cause):
    (tmp_path / name).write_bytes(bytes(range(256)))
    with pytest.raises(TwinError, match=cause):
        read(tmp_path / name)


def test_a_folders_other_files_are_not_taken_for_recordings(tmp_path):
    savemat(tmp_path / "notes.mat", {"scores": [1, 2]})
    path = write_fif(tmp_path / "a.fif", DATA)
    assert find_files(str(tmp_path)) == find_files(f"{tmp_path}/*") == [path]
    with pytest.raises(TwinError, match=r"MATLAB file with scores|pip install"):
        read(tmp_path / "notes.mat")


def test_a_comma_in_a_path(tmp_path):
    paths = [write_fif(tmp_path / f"Smith, J/{name}.fif", DATA) for name in "ab"]
    assert EEGSettings(files=f"{paths[0]}, {paths[1]}").files == tuple(map(str, paths))
    assert EEGSettings(files=f"{tmp_path}/Smith, J/*.fif").files == (f"{tmp_path}/Smith, J/*.fif",)
    with pytest.raises(TwinError, match="split at its commas"):
        load_recordings(EEGSettings(files=f"{tmp_path}/Smith, J/c.fif"))
