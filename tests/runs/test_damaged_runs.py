"""A damaged run says so, and gives all that can still be read."""

import shutil

import mne
import numpy as np
import pytest
import pyxdf

import twin
from tests.support.runs import HURRIED, settings_for, summary_in
from twin.cli.main import main
from twin.eeg.readers import read_recording
from twin.eeg.xdf_salvage import salvage
from twin.runs.damage import sample_numbers
from twin.runs.replay import stage_recording
from twin.runs.stored import StoredRun


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    settings = HURRIED | {"task.cue": 1.5, "eeg.montage": "unicorn8", "eeg.sfreq": 100}
    settings |= {"task.time_limit": 0.5}
    settings |= {"calibration.trials": 15, "controller": "tests.runs.test_runner:Idle"}
    twin.run_scenario(
        "pick_place", decoder="band_power", trials=6, out=out, report=False, **settings
    )
    return StoredRun(out)


@pytest.fixture
def run(whole, tmp_path):
    return shutil.copytree(whole.folder, tmp_path / "run")


def spoil(run, at, kind="zeros", size=4096):
    content = bytearray((path := run / "recording.xdf").read_bytes())
    at = content.index(at) if isinstance(at, bytes) else int(at * len(content))
    size = min(size, len(content) - at)
    fill = {"zeros": bytes(size), "noise": np.random.default_rng(at).bytes(size), "removed": b""}
    content[at : at + size] = fill[kind]
    path.write_bytes(content)


def read_samples(stored):
    read = np.ones(stored.eeg.data.shape[1], bool)
    for start, end in stored.lost:
        read[start:end] = False
    return np.flatnonzero(read)


@pytest.mark.parametrize("kind", ["zeros", "noise", "removed"])
def test_every_sample_that_is_kept_is_right_and_in_its_place(whole, run, kind):
    for at in np.random.default_rng(0).uniform(0, 0.98, 8):
        shutil.copy(whole.folder / "recording.xdf", run)
        spoil(run, at, kind, size=1500)
        stored = StoredRun(run)
        read = read_samples(stored)
        assert "is damaged" in stored.damage[0]
        assert len(read) >= whole.eeg.data.shape[1] - 2 * 40  # Two chunks at the most.
        np.testing.assert_array_equal(stored.eeg.data[:, read], whole.eeg.data[:, read])
        assert set(stored.eeg.events) <= set(whole.eeg.events)


def test_a_sound_recording_needs_no_mending_with_or_without_its_checksum(whole, run):
    path = run / "recording.xdf"
    assert not whole.damage and salvage(path) is None
    assert len(pyxdf.load_xdf(path)[0]) == 8
    content = path.read_bytes()
    path.write_bytes(content[: content.rindex(b"<?xml") - 11])
    assert salvage(path) is None


def test_one_changed_bit_is_told_of(whole, run):
    content = bytearray((run / "recording.xdf").read_bytes())
    content[content.index(whole.eeg.data[:, 500].tobytes())] ^= 1
    (run / "recording.xdf").write_bytes(content)
    assert "numbers have changed" in StoredRun(run).damage[0]


def test_a_pause_within_the_damage_does_not_shift_the_samples_after_it():
    times = np.r_[np.arange(100), np.arange(150, 300) + 700] / 100
    numbers = sample_numbers(times, 100, [100], [(9.0, 200)])
    np.testing.assert_array_equal(numbers, np.r_[0:100, 150:300])


def test_test_trials_never_join_the_calibration(whole, run):
    spoil(run, b'"stage": "test"', size=20)
    stored = StoredRun(run)
    for stage in ("calibration", "test"):
        found, right = (stage_recording(each, stage)[0].events for each in (stored, whole))
        assert [event.label for event in found] == [event.label for event in right]


def test_export_report_and_replay_go_on_after_the_damage(whole, run, caplog):
    cue = whole.eeg.events[-4]
    spoil(run, whole.eeg.data[:, cue.onset + 20].tobytes(), size=100)
    (run / "report.html").write_text("as the run wrote it")
    again = run.parent / "again"
    own = "controller=tests.runs.test_runner:Idle"
    for words in (["export"], ["report"], ["replay", own, f"out={again}", "report=false"]):
        caplog.clear()
        assert main([words[0], str(run), *words[1:]]) == 0
        assert caplog.text.count("is damaged") == 1
    raw = mne.io.read_raw_fif(run / "recording_raw.fif", verbose="error")
    assert raw.n_times == whole.eeg.data.shape[1]
    assert list(raw.annotations.description).count("BAD_damaged") == 1
    assert "is damaged" in (run / "report.html").read_text()
    assert (run / "report-before-damage.html").read_text() == "as the run wrote it"
    intended = [trial["intended"] for trial in whole.summary["trials"]]
    assert [t["intended"] for t in summary_in(again)["trials"]] == intended[:2] + intended[3:]
    assert "is damaged" in summary_in(again)["warnings"][0]
    as_file = read_recording(run / "recording.xdf", settings_for().eeg)
    assert as_file.data.shape[1] == len(read_samples(StoredRun(run))) and as_file.gaps


@pytest.mark.parametrize("harm", ["start", "cut", "summary", "no summary"])
def test_other_damage_leaves_the_eeg_too(whole, run, harm, caplog):
    path = run / "recording.xdf"
    if harm == "start":
        spoil(run, 0)
    elif harm == "cut":
        path.write_bytes(path.read_bytes()[:-3000])
    elif harm == "summary":
        (run / "summary.json").write_text('{"format_version": 1, "tri')
    else:
        (run / "summary.json").unlink()
    assert main(["export", str(run)]) == 0 and "damaged" in caplog.text
    raw = mne.io.read_raw_fif(run / "recording_raw.fif", verbose="error")
    np.testing.assert_allclose(raw[:, 200:2000][0] * 1e6, whole.eeg.data[:, 200:2000], atol=1e-3)
    assert StoredRun(run).summary["trials"] == whole.summary["trials"]
    assert raw.info["description"].startswith("twin synthetic EEG")


def test_damaged_settings_are_named(run, capsys):
    (run / "settings.yaml").write_text((run / "settings.yaml").read_text()[:300])
    assert main(["replay", str(run)]) == 2
    assert "settings.yaml is damaged" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["out.fif", "bids"])
def test_a_failed_export_leaves_nothing_behind(run, tmp_path, name, monkeypatch):
    import mne_bids

    def then_the_disk_is_full(write):
        def failing(*arguments, **options):
            write(*arguments, **options)
            raise OSError(28, "No space left on device")

        return failing

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    words = ["export", str(run), f"out={tmp_path / name}"]
    for _ in range(2 if name == "bids" else 1):  # Into a new data set, then into that one.
        before = contents()
        with monkeypatch.context() as patch:
            for owner, method in ((mne.io.RawArray, "save"), (mne_bids, "write_raw_bids")):
                patch.setattr(owner, method, then_the_disk_is_full(getattr(owner, method)))
            assert main(words) == 2
        assert contents() == before
        assert main(words) == 0
