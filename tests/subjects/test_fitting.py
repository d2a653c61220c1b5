from dataclasses import replace

import numpy as np
import pytest

from tests.support.decoding import decoder_settings
from tests.support.subjects import cued_run, play, virtual
from twin.analysis import subject_fit
from twin.analysis.subject_fit import simulate
from twin.eeg.files import load_recordings
from twin.eeg.source import Activity
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.subjects.fitted_file import read_subject, subject_text
from twin.subjects.fitting import measure_person, prepare
from twin.subjects.measures import Portrait


@pytest.fixture(scope="module")
def run():
    source = virtual(
        eeg={"montage": "standard32"}, blinks=15, blink_size=200, gaze=30, line=4, line_hz=60
    )
    return cued_run(source, 40)


@pytest.fixture(scope="module")
def fitted(run):
    return measure_person(prepare([run]))


@pytest.fixture
def path(fitted, tmp_path):
    path = tmp_path / "person.yaml"
    path.write_text(subject_text(fitted, "synthetic EEG"))
    return path


def test_known_artifacts_and_sides_are_recovered(fitted):
    traits = fitted.traits
    found = (traits.blinks, traits.blink_size, traits.gaze, traits.line, traits.line_hz)
    assert found == pytest.approx((15, 200, 30, 4, 60), rel=0.3)
    under_c3, under_c4 = fitted.erd.side[:2]
    assert under_c3 > 0 > under_c4


def test_a_real_person_s_spectrum_and_covariance_carry_over(shared):
    files = [str(shared / f"data/eegmmidb/S001/S001R{run:02}.edf") for run in (4, 8)]
    runs = prepare(load_recordings(EEGSettings(files=files, labels={"T1": "left", "T2": "right"})))
    real, twin = Portrait(runs), Portrait(simulate(measure_person(runs), runs, seed=0))
    for band in ((1, 4), (8, 13), (13, 30)):
        assert np.abs(real.band_power(band) - twin.band_power(band)).mean() < 1.5
    assert np.abs(np.corrcoef(real.data) - np.corrcoef(twin.data)).mean() < 0.1


def test_a_small_average_referenced_cap_with_a_flat_channel_can_be_fitted(run):
    channels = ("C3", "Cz", "C4", "Pz", "Fz")
    data = run.data[[run.channels.index(name) for name in channels]]
    data[:4] -= data[:4].mean(axis=0)
    data[4] = 7
    runs = prepare([replace(run, data=data, channels=channels)])
    twin = simulate(measure_person(runs), runs, seed=0)[0]
    assert twin.channels == channels[:4]
    assert twin.data.std(axis=1) == pytest.approx(data[:4].std(axis=1), rel=0.4)


def test_too_few_trials_are_refused(run):
    with pytest.raises(TwinError, match="6 whole trials of 'left'"):
        prepare([replace(run, events=run.events[:4])])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-8-sig"])
def test_the_file_gives_the_subject_back(fitted, path, encoding):
    text = path.read_text().replace("format_version: 1", "format_version: '1'")
    path.write_text(text, encoding=encoding, newline="\r\n")
    loaded = read_subject(path)
    assert loaded.channels == fitted.channels
    assert np.allclose(loaded.mixing, fitted.mixing, atol=1e-6)
    assert loaded.traits.blinks == pytest.approx(fitted.traits.blinks, rel=1e-3)


def test_it_can_wear_another_cap_on_another_day(path, caplog):
    source = virtual(path, eeg={"channels": "C3,C1,Cz"}, day=2)
    assert np.corrcoef(play(source, (10, Activity())))[1].min() > 0.6
    assert "lack C1" in caplog.text


def test_its_traits_can_be_switched_off_but_its_spectrum_is_its_own(path):
    left, right = (play(virtual(path, imagery=0), (3, Activity(h))) for h in ("left", "right"))
    assert np.array_equal(left, right)
    with pytest.raises(TwinError, match=r"subject\.mu_hz cannot"):
        virtual(path, mu_hz=9)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text.replace("format_version: 1", "format_version: 2"), "too new"),
        (lambda text: text[:-500], "damaged or cut off"),
        (lambda text: text.replace("lapses: 0.05", "lapses: 5"), "Bad value for lapses"),
        (lambda text: text.replace("lapses:", "lapse:"), "Did you mean 'lapses'"),
        (lambda text: "extends: pick_place", "not a fitted subject"),
    ],
)
def test_a_bad_file_is_named(path, edit, message):
    path.write_text(edit(path.read_text()))
    with pytest.raises(TwinError, match=message):
        read_subject(path)


def test_the_forecast_of_the_last_recording_has_not_seen_it(monkeypatch):
    monkeypatch.setattr(subject_fit, "_SIMULATED_TRIALS", 0)
    monkeypatch.setattr(subject_fit, "_FEWEST_ROUNDS", 1)
    monkeypatch.setattr(subject_fit, "_CHECK_SEEDS", [1000])
    cap, decoder = {"channels": "C3,Cz,C4,Pz", "sfreq": 100}, decoder_settings("riemann", hop=2)
    *earlier, last = (cued_run(virtual(seed=k, eeg=cap, imagery=12), 8, seed=k) for k in range(3))
    swapped = replace(last, data=last.data[[2, 1, 0, 3]])
    usual, odd = (subject_fit.forecast_last([*earlier, each], decoder) for each in (last, swapped))
    assert (usual.fitted, usual.as_in_calibration) == (odd.fitted, odd.as_in_calibration)
    assert usual.actual.accuracy > 0.5 > odd.actual.accuracy
    assert subject_fit.forecast_last([last], decoder) is None
