"""What holds for every decoder: each in the registry, and a user's pipeline, network or class."""

from copy import deepcopy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import twin
from tests.support.decoding import NETWORK, OWN, PIPELINE, TWO, accuracy, fitted, imagery, movements
from tests.support.evoked import EPOCHS, ITEMS, RATES, flashing, flickering
from twin import registry
from twin.analysis.evaluation import shuffle_labels
from twin.analysis.playback import play
from twin.decoding.factory import build_rule
from twin.decoding.online import Interpreter
from twin.decoding.storage import load_decoder, save_decoder
from twin.decoding.trials import excerpt
from twin.eeg.filters import Resampler
from twin.eeg.recording import Marker
from twin.errors import TwinError
from twin.settings.loading import load_settings
from twin.timing import Phase

ENTRIES = {name: entry for name, entry in registry.entries("decoder").items() if "target" in entry}
EVERY = [*ENTRIES, PIPELINE, NETWORK, OWN, EPOCHS]
NEED_TORCH = [NETWORK, *(name for name in ENTRIES if "[deep]" in ENTRIES[name]["summary"])]
# By a decoder's first paradigm: its recordings, their classes, and a scenario whose rule scores it.
PARADIGMS = {
    "imagery": (imagery, TWO, "pick_place"),
    "movement": (movements, (*TWO, "rest"), "anticipation"),
    "reach": (movements, TWO, "center_out"),
    "ssvep": (flickering, RATES, ""),
    "p300": (flashing, ITEMS, ""),
}
NEED_MORE_TRAINING = ("slow_cva", "mlp", "cnn", "shallow_cnn", "cnn_lstm")
QUICK = {"hop": 0.5, "ica": False, "epochs": 12, "learning_rate": 0.05}


def paradigm_of(name):
    return (
        ENTRIES.get(name, {}).get("paradigms", "p300" if name == EPOCHS else "imagery").split()[0]
    )


def quickly(name, recording, classes=TWO, **keys):
    if name in NEED_TORCH:
        pytest.importorskip("torch")
    if name == EPOCHS:
        keys = {"epoch": 0.8, "band": "1,12", "channels": "all"} | keys
    known = type(load_settings({"decoder": name}).decoder).model_fields
    return fitted(name, recording, classes, **{k: QUICK[k] for k in QUICK if k in known} | keys)


def decision_of(scenario, name="vote"):
    return load_settings({"scenario": scenario, "decision": name}).decision


@cache
def data_for(paradigm):
    make, classes, scenario = PARADIGMS[paradigm]
    return make(0, classes, 18), make(1, classes, 6), classes, decision_of(scenario)


# Those that train in a moment. Each of the slow ones shares its windows with one of these.
RHYTHMS = [name for name in EVERY if paradigm_of(name) == "imagery" and name != "atcnet"]
every_decoder = pytest.mark.parametrize("name", EVERY)
rhythm_decoders = pytest.mark.parametrize("name", RHYTHMS)
windowed_decoders = pytest.mark.parametrize("name", [name for name in RHYTHMS if name != OWN])
TRAINING, TEST = imagery(0), imagery(1, trials=8)


def table(decoder, recording, chunk=None):
    """Every prediction's span and probabilities, with the cues told as in a run."""
    rule = build_rule(decision_of(""), decoder)
    interpreter = Interpreter(decoder, rule, recording.channels, recording.sfreq)
    rows, at, flashes = [], 0, {flash.sample: [flash.item] for flash in recording.flashes}
    for event in recording.events[:3]:
        for end, during, then in (
            (event.onset, Phase.PAUSE, Phase.CUE),
            (event.onset + event.duration, Phase.CUE, Phase.ACT),
        ):
            while at < end:
                until = min(end, at + chunk()) if chunk else end
                until = min([until, *(sample for sample in flashes if sample > at)])
                samples, at = recording.data[:, at:until], until
                phase, lit = then if at == end else during, flashes.pop(at, ())
                predictions, _ = interpreter.step(samples, True, phase, lit)
                rows += [[each.start, each.end, *each.probabilities] for each in predictions]
    return np.array(rows)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """By name: a folder with the decoder, and what it predicted before it was saved."""

    @cache
    def save(name):
        training, test, classes, _ = data_for(paradigm_of(name))
        decoder, folder = quickly(name, training, classes), tmp_path_factory.mktemp("decoder")
        predicted = table(decoder, test)
        save_decoder(decoder, folder, synthetic=True)
        return folder, predicted

    return save


@pytest.fixture
def decoder(saved, name):
    return load_decoder(saved(name)[0], name)[0]


@pytest.fixture
def unseen(name):
    return data_for(paradigm_of(name))[1]


@every_decoder
def test_loading_repeats_a_run_bit_for_bit_however_it_is_chunked(saved, name, decoder, unseen):
    rng = np.random.default_rng(0)
    predicted = table(decoder, unseen, lambda: int(rng.integers(0, 26)))
    assert np.array_equal(predicted, saved(name)[1])
    assert predicted[:, 2:].sum(axis=1) == pytest.approx(1)
    assert predicted.min() >= 0
    assert (np.diff(predicted[:, 1]) > 0).all()


@every_decoder
def test_later_samples_change_no_prediction(saved, name, decoder, unseen):
    data = unseen.data.copy()
    data[0, 1300:] *= 1.5
    before, after = saved(name)[1], table(decoder, replace(unseen, data=data))
    early = before[:, 1] <= 1300
    assert np.array_equal(after[early], before[early])
    assert not np.array_equal(after[~early], before[~early])


@every_decoder
def test_another_rate_spelling_order_and_offset_are_decoded_too(name, decoder, unseen):
    events = (
        replace(e, onset=e.onset * 500 // 128, duration=e.duration * 500 // 128)
        for e in unseen.events
    )
    faster = replace(
        unseen,
        data=(Resampler(128, 500, 6).process(unseen.data)[::-1] + 3e5).astype(np.float32),
        sfreq=500.0,
        channels=tuple(f"EEG {channel.upper()}-Ref" for channel in unseen.channels[::-1]),
        events=tuple(events),
        # Resampling delays the EEG by eight samples.
        flashes=tuple(replace(f, sample=(f.sample + 8) * 500 // 128) for f in unseen.flashes),
    )
    if name not in NEED_MORE_TRAINING:
        assert accuracy(deepcopy(decoder), faster, data_for(paradigm_of(name))[3]) == 1
    start = replace(excerpt(faster, 0, 2500), events=())
    plain = replace(unseen, data=Resampler(500, 128, 6).process(start.data[::-1] - 3e5), events=())
    plain = replace(plain, flashes=tuple(replace(f, sample=f.sample + 16) for f in unseen.flashes))
    ours, expected = (play(deepcopy(decoder), None, each).probabilities for each in (start, plain))
    assert np.ptp(expected, axis=0).max() > 0
    np.testing.assert_allclose(ours, expected, atol=1e-3)


@every_decoder
def test_a_dead_amplifier_gives_finite_probabilities(decoder):
    decoder.mark(Marker("flash", 0))
    predictions = decoder.update(np.zeros((len(decoder.channels), 600)))
    assert predictions
    assert all(np.isfinite(each.probabilities).all() for each in predictions)


@every_decoder
def test_no_window_reaches_back_over_a_gap(decoder, unseen):
    decoder.update(unseen.data[: len(decoder.channels), :333])
    decoder.mark(Marker("flash", 333))
    decoder.reset()
    decoder.mark(Marker("flash", 0))
    predictions = decoder.update(unseen.data[: len(decoder.channels), :600])
    assert predictions
    assert all(0 <= each.start < each.end <= 600 for each in predictions)


@every_decoder
def test_every_kind_of_rule_answers_with_it(decoder, unseen):
    first = excerpt(unseen, 0, unseen.events[0].onset + unseen.events[0].duration)
    for scenario in ("pick_place", "teleop", "center_out", "anticipation"):
        for rule in ("vote", "evidence"):
            assert play(decoder, build_rule(decision_of(scenario, rule), decoder), first).choices


@pytest.mark.parametrize("name", [name for name in EVERY if name != OWN])
def test_what_cannot_be_fitted_is_named(name):
    training, _, classes, _ = data_for(paradigm_of(name))
    lacking = "target" if classes == ITEMS else classes[1]
    dropped = ITEMS[:3] if classes == ITEMS else [lacking]
    events = tuple(event for event in training.events if event.label not in dropped)
    if name != "flicker":  # It needs no trials.
        with pytest.raises(TwinError, match=rf"0 [a-z ]+ of '{lacking}'"):
            quickly(name, replace(training, events=events), classes)
    with pytest.raises(TwinError, match="flat"):
        quickly(name, replace(training, data=0 * training.data), classes)


@pytest.mark.parametrize("name", [*RHYTHMS, "readiness", "slow_reach", "slow_cva"])
def test_shuffled_labels_give_chance(name):
    make, _, scenario = PARADIGMS[paradigm_of(name)]
    rng = np.random.default_rng(0)
    training, test = (shuffle_labels(make(s, TWO, n), TWO, rng) for s, n in ((4, 16), (5, 50)))
    hits = round(50 * accuracy(quickly(name, training), test, decision_of(scenario)))
    assert stats.binomtest(hits, 50).pvalue > 0.01


@rhythm_decoders
@pytest.mark.parametrize("classes", [(*TWO, "rest"), (*TWO, "feet", "rest")], ids=len)
def test_more_classes_are_decoded(name, classes):
    decoder = quickly(name, imagery(2, classes, 24), classes)
    assert accuracy(decoder, imagery(3, classes, 12)) >= 11 / 12


ALL_MOTOR = ("C3", "C4", "Cz", "C1", "C2", "CPz")
AWKWARD = {
    "common average": lambda r: replace(r, data=r.data - r.data.mean(0), channels=ALL_MOTOR),
    "flat": lambda r: replace(r, data=r.data * np.array([1, 1, 0, 1, 1, 1])[:, None] + 2e5),
    "duplicated": lambda r: replace(r, data=r.data[[0, 1, 0, 1, 4, 5]]),
    "one channel": lambda r: replace(r, data=r.data[:1], channels=("C3",)),
    "unplaced": lambda r: replace(r, channels=tuple(f"EEG {k}" for k in range(6))),
}


@windowed_decoders
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_channels_are_decoded(name, kind):
    change = AWKWARD[kind]
    assert accuracy(quickly(name, change(TRAINING), hop=1), change(TEST)) >= 7 / 8


@pytest.mark.parametrize("name", ["flicker", "flicker_trained", "erp_lda"])
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_channels_are_decoded_in_evoked_responses(name, kind):
    training, test, classes, _ = data_for(paradigm_of(name))
    change = AWKWARD[kind]
    assert accuracy(quickly(name, change(training), classes), change(test)) >= 5 / 6


@windowed_decoders
def test_trials_shorter_than_the_window_are_decoded(name):
    decoder = quickly(name, imagery(6, trials=24, seconds=1, strength=0.2))
    assert accuracy(decoder, imagery(7, trials=8, seconds=1, strength=0.2)) >= 7 / 8


@windowed_decoders
def test_few_trials_of_uneven_length_are_fitted_but_a_stump_is_no_trial(name):
    whole = imagery(6, cues=2 * TWO, seconds=1.5)

    def with_first_cut_to(samples):
        first, *others = whole.events
        return replace(whole, events=(replace(first, duration=samples), *others))

    decoder = quickly(name, with_first_cut_to(130), window=2)
    assert decoder.state()["window"] == 130
    with pytest.raises(TwinError, match="1 usable trials of 'left'"):
        quickly(name, with_first_cut_to(10), window=2)


# `tangent_svm` takes the whole of a small cap, as its paper does.
@pytest.mark.parametrize("name", sorted({*RHYTHMS, "atcnet"} - {OWN, "tangent_svm"}))
def test_no_default_listens_near_the_eyes(decoder):
    assert set(decoder.channels) == {"C3", "C4", "Cz", "Pz"}


@windowed_decoders
def test_a_channel_that_the_cap_lacks_is_named(name):
    with pytest.raises(TwinError, match="lacks O1"):
        quickly(name, TRAINING, channels="C3,O1")


@pytest.mark.parametrize(("name", "scenario"), [("mlp", "center_out"), ("readiness", "teleop")])
def test_a_decoder_that_cannot_run_there_is_refused_before_calibration(name, scenario, tmp_path):
    with pytest.raises(TwinError, match=rf"{name} is made for .* {scenario}'s is .*riemann"):
        twin.run_scenario(scenario, decoder=name, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_reach_decoder_serves_other_rules():
    three = (*TWO, "rest")
    decoder = quickly("slow_reach", movements(0, three, 24), three)
    assert accuracy(decoder, movements(1, three, 6), decision_of("anticipation")) == 1
    decoder = quickly("slow_reach", movements(0, TWO, 18))
    test = movements(1, TWO, 6)
    # Cues so long that the reach is over before a whole window lies within them.
    longer = tuple(replace(e, onset=e.onset + 32, duration=345) for e in test.events)
    assert accuracy(decoder, replace(test, events=longer), decision_of("handover")) == 1
