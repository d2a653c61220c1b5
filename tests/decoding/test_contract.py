"""What holds for every decoder: the built-in ones, a user's pipeline and a user's own class."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from tests.support.decoding import OWN, PIPELINE, TWO, accuracy, fitted, imagery
from twin import registry
from twin.analysis.evaluation import shuffle_labels
from twin.decoding.factory import build_rule
from twin.decoding.online import Interpreter
from twin.decoding.storage import load_decoder, save_decoder
from twin.eeg.filters import Resampler
from twin.errors import TwinError
from twin.settings.decoding import DecisionSettings
from twin.timing import Phase

# Scenarios bring decoders of other signals than rhythms, and test them on those.
BUILT_IN = [
    name
    for name, entry in registry.entries("decoder").items()
    if name in ("riemann", "band_power", "csp_lda", "mdm", "tangent_lr")
]
WINDOWED = [*BUILT_IN, PIPELINE]
every_decoder = pytest.mark.parametrize("name", [*WINDOWED, OWN])
windowed_decoders = pytest.mark.parametrize("name", WINDOWED)
TRAINING, TEST = imagery(0), imagery(1, trials=8)
QUICK = {"hop": 0.5}


def table(decoder, recording, chunk=None):
    """Every prediction's span and probabilities, with the cues told as in a run."""
    rule = build_rule(DecisionSettings(), decoder)
    interpreter = Interpreter(decoder, rule, recording.channels, recording.sfreq)
    rows, at = [], 0
    for event in recording.events:
        for end, during, then in (
            (event.onset, Phase.PAUSE, Phase.CUE),
            (event.onset + event.duration, Phase.CUE, Phase.ACT),
        ):
            while at < end:
                until = min(end, at + chunk()) if chunk else end
                samples, at = recording.data[:, at:until], until
                predictions, _ = interpreter.step(samples, True, then if at == end else during)
                rows += [[each.start, each.end, *each.probabilities] for each in predictions]
    return np.array(rows)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """By name: a folder with the decoder, and what it predicted before it was saved."""

    @cache
    def save(name):
        decoder, folder = fitted(name, TRAINING, **QUICK), tmp_path_factory.mktemp("decoder")
        predicted = table(decoder, TEST)
        save_decoder(decoder, folder, synthetic=True)
        return folder, predicted

    return save


@pytest.fixture
def decoder(saved, name):
    return load_decoder(saved(name)[0], name)[0]


@every_decoder
def test_loading_repeats_a_run_bit_for_bit_however_it_is_chunked(saved, name, decoder):
    rng = np.random.default_rng(0)
    predicted = table(decoder, TEST, lambda: int(rng.integers(0, 26)))
    assert np.array_equal(predicted, saved(name)[1])
    assert predicted[:, 2:].sum(axis=1) == pytest.approx(1)
    assert predicted.min() >= 0


@every_decoder
def test_later_samples_change_no_prediction(saved, name, decoder):
    data = TEST.data.copy()
    data[0, 3000:] *= 5
    before, after = saved(name)[1], table(decoder, replace(TEST, data=data))
    early = before[:, 1] <= 3000
    assert np.array_equal(after[early], before[early])
    assert not np.array_equal(after[~early], before[~early])


@every_decoder
def test_another_rate_spelling_order_and_offset_are_decoded_too(decoder):
    faster = replace(
        TEST,
        data=(Resampler(128, 500, 6).process(TEST.data)[::-1] + 3e5).astype(np.float32),
        sfreq=500.0,
        channels=tuple(f"EEG {channel.upper()}-Ref" for channel in TEST.channels[::-1]),
        events=tuple(replace(e, onset=e.onset * 500 // 128, duration=2000) for e in TEST.events),
    )
    assert accuracy(decoder, faster) == 1


@every_decoder
def test_a_dead_amplifier_gives_finite_probabilities(decoder):
    predictions = decoder.update(np.zeros((len(decoder.channels), 600)))
    assert predictions
    assert all(np.isfinite(each.probabilities).all() for each in predictions)


@every_decoder
@pytest.mark.parametrize("classes", [(*TWO, "rest"), (*TWO, "feet", "rest")], ids=len)
def test_more_classes_are_decoded(name, classes):
    decoder = fitted(name, imagery(2, classes, 24), classes, **QUICK)
    assert accuracy(decoder, imagery(3, classes, 12)) >= 11 / 12


@every_decoder
def test_shuffled_labels_give_chance(name):
    rng = np.random.default_rng(0)
    training, test = (shuffle_labels(imagery(s, trials=n), TWO, rng) for s, n in ((4, 16), (5, 50)))
    hits = round(50 * accuracy(fitted(name, training, hop=1), test))
    assert stats.binomtest(hits, 50).pvalue > 0.01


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
    assert accuracy(fitted(name, change(TRAINING), hop=1), change(TEST)) >= 7 / 8


@windowed_decoders
def test_trials_shorter_than_the_window_are_decoded(name):
    decoder = fitted(name, imagery(6, trials=24, seconds=1, strength=0.2), **QUICK)
    assert accuracy(decoder, imagery(7, trials=8, seconds=1, strength=0.2)) >= 7 / 8


@windowed_decoders
def test_few_trials_of_uneven_length_are_fitted_but_a_stump_is_no_trial(name):
    whole = imagery(6, cues=2 * TWO, seconds=1.5)

    def with_first_cut_to(samples):
        first, *others = whole.events
        return replace(whole, events=(replace(first, duration=samples), *others))

    decoder = fitted(name, with_first_cut_to(130), window=2)
    assert decoder.state()["window"] == 130
    with pytest.raises(TwinError, match="1 usable trials of 'left'"):
        fitted(name, with_first_cut_to(10), window=2)


@windowed_decoders
def test_no_default_listens_near_the_eyes(decoder):
    assert set(decoder.channels) == {"C3", "C4", "Cz", "Pz"}


@windowed_decoders
def test_what_cannot_be_fitted_is_named(name):
    with pytest.raises(TwinError, match="0 usable trials of 'rest'"):
        fitted(name, TRAINING, (*TWO, "rest"))
    with pytest.raises(TwinError, match="flat"):
        fitted(name, replace(TRAINING, data=0 * TRAINING.data))
    with pytest.raises(TwinError, match="lacks O1"):
        fitted(name, TRAINING, channels="C3,O1")
