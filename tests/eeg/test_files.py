import json
import shutil

import numpy as np
import pytest

from tests.support.eeg_files import events_of, noise, write_edf, write_fif
from twin.cli.main import main
from twin.eeg.files import load_recordings
from twin.eeg.finding import find_files
from twin.errors import TwinError
from twin.settings.loading import dump_settings, load_settings

CUES = [("T0", 0, 1), ("T1", 1, 2), ("T2", 3, 2)]


def load(files, **settings):
    given = {f"eeg.{key}": value for key, value in settings.items()}
    return load_recordings(load_settings({"eeg.files": str(files), **given}).eeg)


def classes_in(recordings):
    return [[event.label for event in recording.events] for recording in recordings]


@pytest.fixture
def runs(tmp_path):
    return [write_fif(tmp_path / f"run{n}.fif", noise(seed=n), CUES) for n in (1, 2, 10)]


def test_globs_and_folders_come_in_natural_order(runs, tmp_path):
    assert find_files(f"{tmp_path}/run*") == find_files(str(tmp_path)) == runs
    with pytest.raises(TwinError, match="No recording matches"):
        find_files(f"{tmp_path}/*.edf")


def test_only_named_events_are_kept(runs):
    (recording,) = load(runs[0], labels=" t1 : Left,T2:right")
    assert events_of(recording) == [("left", 100, 200), ("right", 300, 200)]


@pytest.mark.parametrize(
    "labels",
    [
        "T1:left,T2:right;run1?.fif=T0:rest,T2:feet",
        {"T1": "left", "T2": "right", "run10": {"T0": "rest", "T2": "feet"}},
    ],
)
def test_labels_per_file(runs, tmp_path, labels):
    assert classes_in(load(tmp_path, labels=labels)) == [["left", "right"]] * 2 + [["rest", "feet"]]
    settings = load_settings({"eeg.labels": labels})
    assert load_settings({"eeg": dump_settings(settings)["eeg"]}).eeg == settings.eeg


def test_class_names_and_graz_codes_need_no_labels(tmp_path):
    events = [("768", 0, 0), ("769", 1, 1.25), ("Right hand", 3, 2), ("Stimulus/S  1", 5, 0.01)]
    path = write_fif(tmp_path / "a.fif", noise(), events)
    assert events_of(load(path)[0]) == [("left", 100, 0), ("right", 300, 200)]
    assert events_of(load(path, labels="S1:rest")[0]) == [("rest", 500, 0)]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ("", "'T1' ×1.*eeg.labels"),
        ("T1:left,T3:right", "names 'T3'.*'T2'"),
        ("T1,T2", "EVENT:CLASS"),
        ("T1:left,T1:right", "two classes"),
        ("other.edf=T1:left", "other.edf"),
    ],
)
def test_bad_labels_are_explained(runs, labels, cause):
    with pytest.raises(TwinError, match=cause):
        load(runs[0], labels=labels)


def test_a_recording_cannot_be_given_twice(runs, tmp_path):
    exported = write_edf(tmp_path / "short.edf", noise(seed=1)[:, :400])
    for other in (runs[0], shutil.copy(runs[0], tmp_path / "copy.fif"), exported):
        with pytest.raises(TwinError, match="same recording"):
            load(f"{runs[0]},{other}", labels="T1:left,T2:right")


def test_files_are_brought_to_the_same_channels_and_rate(runs, tmp_path):
    wave = np.sin(2 * np.pi * 5 * np.arange(1200) / 200)
    data = np.outer([40, 10, 30], wave)
    fast = write_fif(tmp_path / "fast.fif", data, CUES, channels=["c4.", "Pz", "EEG C3"], sfreq=200)
    first, second = load(f"{runs[0]},{fast}", labels="T1:left,T2:right")
    assert first.channels == second.channels == ("C3", "C4")
    assert first.sfreq == second.sfreq == 100 and first.events == second.events
    np.testing.assert_allclose(second.data[:, 100:].std(axis=1) * 2**0.5, [30, 40], rtol=0.02)


def test_bids_tables_give_events_and_channel_types(tmp_path):
    folder = tmp_path / "sub-01" / "eeg"
    for run in (1, 2):
        write_edf(folder / f"sub-01_task-mi_run-{run}_eeg.edf", noise(seed=run))
        table = f"onset\tduration\ttrial_type\n{run}\t2\tleft\n4\tn/a\tright\n"
        (folder / f"sub-01_task-mi_run-{run}_events.tsv").write_text(table, encoding="utf-8-sig")
    (tmp_path / "task-mi_channels.tsv").write_text("name\ttype\nC3\tEEG\nCz\tEOG\nC4\tEEG\n")
    write_edf(tmp_path / "derivatives/sub-01/eeg/sub-01_task-mi_eeg.edf", noise())
    first, second = load(tmp_path)
    assert first.channels == ("C3", "C4")
    assert events_of(second) == [("left", 200, 200), ("right", 400, 0)]


def test_physionet_fetches_the_imagined_fists(runs, monkeypatch):
    from mne.datasets import eegbci

    def fetch(subject, numbers, **options):
        if subject != 2:
            raise ConnectionError
        assert numbers == [4, 8, 12] and options["update_path"] is False
        return runs

    monkeypatch.setattr(eegbci, "load_data", fetch)
    assert classes_in(load("physionet:2")) == [["left", "right"]] * 3
    for entry, cause in (("physionet:3", "Cannot download"), ("physionet:110", "109")):
        with pytest.raises(TwinError, match=cause):
            load(entry)


def test_evaluating_a_file_with_one_class_warns(tmp_path, capsys):
    for seed, labels in enumerate([["left", "right"] * 4, ["left"] * 4]):
        cues = [(label, 1 + 4 * n, 3) for n, label in enumerate(labels)]
        write_fif(tmp_path / f"run{seed}.fif", noise(3400, seed=seed), cues)
    assert main(["evaluate", str(tmp_path), "decoder=csp_lda", "report=false", "--json"]) == 0
    warnings = json.loads(capsys.readouterr().out)["warnings"]
    assert any("Only one class has trials in run1.fif" in warning for warning in warnings)
