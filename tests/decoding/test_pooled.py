"""The default decoder: its pooled model, its drift correction and its care of bad electrodes."""

import copy
import json
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.support.decoding import TWO, accuracy, decoder_settings, fitted, imagery
from twin.analysis.playback import play
from twin.cli.main import main
from twin.decoding.factory import build_decoder, build_rule
from twin.decoding.interface import GIVE_UP
from twin.decoding.models.pooled.building import build_pool
from twin.decoding.models.pooled.pool import SHIPPED, load_pool
from twin.decoding.storage import load_decoder, save_decoder
from twin.eeg.files import load_recordings
from twin.eeg.recording import Event
from twin.errors import TwinError
from twin.settings.loading import load_settings

THREE = (*TWO, "rest")
CAP = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "CPz")


def on_a_head(seed, classes=TWO, trials=16, **options):
    """Eight electrodes that share most of their signal, as real ones do."""
    made = imagery(seed, classes, trials, strength=0.2, **options)
    rng = np.random.default_rng([seed, 1])
    left, right, middle, *others = made.data
    shared = 2 * others[0] + np.outer([1, -1, 1, 0, -1, 1, -1, 0], others[1]) / 2
    own = np.array([left, right, left, middle, right, left, right, middle])
    own *= np.array([0.6, 0.6, 1, 1, 1, 0.6, 0.6, 0.6])[:, None]
    return replace(made, data=shared + own + 3 * rng.normal(size=own.shape), channels=CAP)


@cache
def _calibrated(name, classes):
    return fitted(name, on_a_head(0, classes, 10 * len(classes)), classes, hop=1)


def calibrated(classes=TWO, name="pooled"):
    return copy.deepcopy(_calibrated(name, classes))


def uncalibrated(recording, classes=TWO, **keys):
    decoder = build_decoder(decoder_settings("pooled", hop=1, **keys))
    decoder.start(classes, recording.channels, recording.sfreq, [recording])
    return decoder


def spoilt(recording, kind, rows=(2,)):
    data, rng = recording.data.copy(), np.random.default_rng(0)
    for row in rows:
        if kind == "popping":
            for at in range(200, data.shape[1] - 100, 300):
                data[row, at : at + 100] += 4000 * np.exp(-np.arange(100) / 20)
        elif kind == "noisy":
            data[row] += 150 * rng.normal(size=data.shape[1])
        else:
            data[row] *= {"flat": 0, "rescaled": 4, "weak": 0.1}[kind]
    return replace(recording, data=data)


@pytest.mark.parametrize("kind", ["flat", "noisy", "popping", "rescaled", "weak"])
def test_a_bad_electrode_is_named_and_does_not_steer(kind):
    decoder = calibrated()
    assert accuracy(decoder, spoilt(on_a_head(1, trials=12), kind)) == 1
    (warning,) = decoder.warnings
    assert warning.startswith(f"C3 is {'rescaled' if kind == 'weak' else kind}")


def test_another_decoder_is_steered_by_it_and_says_so():
    decoder = calibrated(name="riemann")
    assert accuracy(decoder, spoilt(on_a_head(1, trials=12), "popping")) < 0.8
    assert decoder.warnings[0].startswith("C3 is popping, and may steer")


def test_good_electrodes_raise_no_alarm_however_strong_the_imagery():
    decoder = fitted("pooled", imagery(0, strength=0.02), hop=1)
    assert accuracy(decoder, imagery(1, strength=0.02)) == 1
    assert not decoder.warnings


@pytest.mark.parametrize("kind", ["flat", "popping"])
def test_an_electrode_that_is_bad_in_calibration_is_named_and_dropped(kind):
    decoder = fitted("pooled", spoilt(on_a_head(0), kind), hop=1)
    assert "C3" not in decoder.channels
    assert "C3" in decoder.warnings[0]
    assert accuracy(decoder, on_a_head(1, trials=8)) == 1


def test_nothing_is_decided_only_when_too_few_electrodes_remain():
    test = on_a_head(1, trials=6)
    assert accuracy(calibrated(), spoilt(test, "flat", (0, 2, 3))) == 1
    decoder = calibrated()
    assert not any(t.decoded for t in play(decoder, None, spoilt(test, "flat", range(5))).trials)
    assert decoder.warnings[0].startswith("Too few electrodes")


def test_a_running_command_ends_when_the_cap_comes_off():
    decoder, test = calibrated(), on_a_head(1, cues=["left"] * 2)
    test.data[:, 700:] = 500 * np.random.default_rng(0).normal(size=test.data[:, 700:].shape)
    rule = build_rule(load_settings({"scenario": "teleop"}).decision, decoder)
    choices = play(decoder, rule, test).choices
    assert "left" in [choice for time, choice in choices if time < 700 / test.sfreq]
    assert {choice for time, choice in choices if time > 7} <= {GIVE_UP}
    assert choices[-1][1] == GIVE_UP


def without_pauses(recording):
    pieces = [recording.data[:, e.onset : e.onset + e.duration] for e in recording.events]
    size = pieces[0].shape[1]
    events = tuple(Event(e.label, k * size, size) for k, e in enumerate(recording.events))
    return replace(recording, data=np.hstack(pieces), events=events)


def test_drift_is_followed_without_pauses():
    training, test = (without_pauses(imagery(seed, THREE, 36, strength=0.6)) for seed in (0, 1))
    test = replace(test, data=test.data * np.array([1.6, 0.7, 1, 1, 1, 1])[:, None])
    shares = []
    for recentre in (False, True):
        trials = play(
            fitted("pooled", training, THREE, recentre=recentre, hop=1), None, test
        ).trials
        shares.append(np.mean([each.decoded == each.event.label for each in trials[12:]]))
    assert shares[0] < 0.5
    assert shares[1] > 0.8


@pytest.mark.parametrize("repeated", ["left", "rest"])
def test_a_long_run_of_one_class_is_no_drift_even_without_pauses(repeated):
    decoder = calibrated(THREE)
    assert accuracy(decoder, without_pauses(on_a_head(1, cues=[repeated] * 60))) > 0.95
    assert accuracy(decoder, without_pauses(on_a_head(2, THREE, 12))) >= 11 / 12


@pytest.mark.parametrize(
    "channels", [CAP, ("FCC3h", "FCC4h", "CCP5h", "FCCz", "CCP6h", "CPP3h", "CPP4h", "CCPz")]
)
def test_no_trial_is_needed_on_any_cap_near_the_pools(channels):
    test = replace(on_a_head(1, trials=20, sfreq=250.0), channels=channels)
    assert accuracy(uncalibrated(test), test) >= 0.9


def test_an_uncalibrated_decoder_is_stored_and_leaves_out_a_dead_channel(tmp_path):
    test = spoilt(on_a_head(1, trials=10), "flat")
    decoder = uncalibrated(test)
    save_decoder(decoder, tmp_path, synthetic=False)
    first, again = (play(each, None, test) for each in (decoder, load_decoder(tmp_path)[0]))
    assert np.array_equal(first.probabilities, again.probabilities)
    assert sum(each.decoded == each.event.label for each in first.trials) >= 8
    assert decoder.warnings[0].startswith("C3 is flat")


@pytest.mark.parametrize(
    ("classes", "channels", "cause"),
    [
        (("left", "tongue"), CAP, "not tongue"),
        (TWO, tuple("ABCDEFGH"), "is near an electrode"),
        (TWO, ("Cz",), "cannot tell left, right apart"),
    ],
)
def test_what_needs_calibration_is_refused(classes, channels, cause):
    with pytest.raises(TwinError, match=cause):
        build_decoder(decoder_settings("pooled")).start(classes, channels, 128.0)


def test_the_pool_yields_to_someone_unlike_it():
    crossed = [on_a_head(seed).renamed({"left": "right", "right": "left"}) for seed in (0, 1)]
    assert accuracy(fitted("pooled", crossed[0], hop=2), crossed[1]) == 1


def test_a_labs_own_pool_knows_its_own_classes(tmp_path):
    names = {"left": "sums", "right": "song"}
    people = [(f"P{seed}", [imagery(seed).renamed(names)]) for seed in range(2)]
    build_pool(people, "Our lab").save(path := tmp_path / "lab.npz")
    assert load_pool(str(path)).credit == "Our lab"
    test = imagery(5).renamed(names)
    assert accuracy(uncalibrated(test, ("song", "sums"), pool=path), test) >= 0.9


@pytest.mark.parametrize("damage", ["cut", "text", "pickle", "shape", "nan", "newer", "absent"])
def test_a_bad_pool_is_refused_by_name(damage, tmp_path):
    path, arrays = tmp_path / "pool.npz", dict(np.load(SHIPPED))
    about = json.loads(arrays["about"].tobytes()) | {"format_version": 2}
    arrays |= {
        "pickle": {"patterns": np.array([{}])},
        "shape": {"patterns": arrays["patterns"][1:]},
        "nan": {"references": np.nan * arrays["references"]},
        "newer": {"about": np.frombuffer(json.dumps(about).encode(), np.uint8)},
    }.get(damage, {})
    if damage in ("cut", "text"):
        path.write_bytes(SHIPPED.read_bytes()[:5000] if damage == "cut" else b"hello")
    elif damage != "absent":
        np.savez(path, **arrays)
    with pytest.raises(TwinError, match=r"pool\.npz"):
        load_pool(str(path))


def test_the_shipped_pool_is_small_and_credited():
    assert sum(each.compress_size for each in zipfile.ZipFile(SHIPPED).infolist()) < 200_000
    assert "Schalk" in load_pool().credit


def test_twin_pool_builds_the_shipped_model(shared, tmp_path):
    path, shipped = tmp_path / "one.npz", load_pool()
    assert main(["pool", str(shared / "data/eegmmidb/S003"), f"out={path}"]) == 0
    built, place = load_pool(str(path)), shipped.people.index("S003")
    assert (built.people, built.credit) == (("S003",), shipped.credit)
    rows = [shipped.classes.index(name) for name in built.classes]
    assert built.patterns[0] == pytest.approx(shipped.patterns[place, rows], abs=1e-3)


def test_a_pooled_person_is_recognised_and_left_out_and_the_others_help(shared, tmp_path):
    files = [f"{shared}/data/eegmmidb/S015/S015R{run:02}.edf" for run in (4, 8)]
    eeg = load_settings({"eeg.files": files, "eeg.labels": "T1:left,T2:right"}).eeg
    training, test = (replace(each, name="anonymous") for each in load_recordings(eeg))
    load_pool().without(["S015"]).save(path := tmp_path / "others.npz")
    seen, unseen = (fitted("pooled", training, hop=1, **keys) for keys in ({}, {"pool": path}))
    assert "S015" in seen.warnings[0]
    assert not unseen.warnings
    assert np.array_equal(seen.state()["weights"], unseen.state()["weights"])
    assert "S015" in uncalibrated(test).warnings[0]
    assert accuracy(unseen, test) >= 0.8
    load_pool().without(load_pool().people).save(empty := tmp_path / "nobody.npz")
    few = replace(training, events=training.events[:4])
    helped, alone = (fitted("pooled", few, hop=1, pool=each) for each in (path, empty))
    assert accuracy(helped, test) > accuracy(alone, test)


def test_drift_between_real_runs_does_not_walk_the_robot(shared):
    """Feet come from runs of their own here, and rest leaves no pauses."""
    files = [f"{shared}/data/eegmmidb/S015/S015R{run:02}.edf" for run in (4, 6, 8, 10, 14, 12)]
    labels = "T0:rest,T1:left,T2:right;*R06=T0:rest,T2:feet;*R1[04]=T0:rest,T2:feet"
    given = {"scenario": "teleop", "eeg.files": files, "eeg.labels": labels}
    settings = load_settings(given)
    *training, test = load_recordings(settings.eeg)
    decoder = build_decoder(settings.decoder)
    decoder.fit(training, (*THREE, "feet"))
    assert accuracy(decoder, test) >= 0.6
