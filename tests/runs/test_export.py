import mne
import numpy as np
import pytest

import twin
from tests.support.runs import HURRIED, settings_for
from twin.cli.main import main
from twin.eeg.readers import read_recording
from twin.runs.stored import StoredRun


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    settings = {"controller": "tests.runs.test_runner:Idle", "participant": "P07", "report": False}
    out = tmp_path_factory.mktemp("run")
    twin.run_scenario("pick_place", decoder="oracle", trials=4, out=out, **HURRIED, **settings)
    return StoredRun(out)


def assert_same(raw, eeg):
    assert len(eeg.events) == 4
    assert raw.ch_names == list(eeg.channels)
    np.testing.assert_allclose(raw.get_data() * 1e6, eeg.data, atol=1e-3)
    found = [(a["description"], round(a["onset"] * eeg.sfreq)) for a in raw.annotations]
    assert found == [(event.label, event.onset) for event in eeg.events]


def test_fif_reads_back_and_is_never_overwritten(run):
    assert main(["export", str(run.folder)]) == 0
    path = run.folder / "recording_raw.fif"
    assert_same(mne.io.read_raw_fif(path, verbose="error"), run.eeg)
    assert read_recording(path, settings_for().eeg).synthetic
    assert main(["export", str(run.folder)]) == 2


def test_mne_bids_reads_each_export_back(run, tmp_path):
    import mne_bids

    for number in (1, 2):
        assert main(["export", str(run.folder), f"out={tmp_path}"]) == 0
        place = mne_bids.BIDSPath(
            "P07",
            task="pickplace",
            acquisition="synthetic",
            run=number,
            root=tmp_path,
            datatype="eeg",
        )
        assert_same(mne_bids.read_raw_bids(place, verbose="error"), run.eeg)
    ours = read_recording(place.fpath, settings_for().eeg)
    assert ours.synthetic and ours.events == run.eeg.events
