"""Descriptions, gaps and joining, on made-up clocks."""

import numpy as np
import pylsl
import pytest

from hardware.continuity import Continuity, Layout, Run
from hardware.lsl.joining import Joiner
from hardware.lsl.layout import layouts_of, with_unit_settled
from twin.eeg.montage import CAPS
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings


def described(*labels, unit="microvolts", sfreq=250, types=None):
    info = pylsl.StreamInfo("amp", "EEG", len(labels), sfreq, "float32", "test")
    info.set_channel_labels(list(labels))
    info.set_channel_units([unit] * len(labels))
    if types:
        info.set_channel_types(types)
    return info


def unicorn():
    return pylsl.StreamInfo("UN-1", "Data", 17, 250, "float32", "UN-1")


def plain(sfreq=250.0, counter=None):
    return Layout("amp", sfreq, ("C3",), (0,), (1.0,), counter)


@pytest.mark.parametrize(("unit", "scale"), [("µV", 1), ("volts", 1e6), ("-6", 1), ("mV", 1e3)])
def test_only_eeg_is_kept_under_standard_names_in_microvolts(unit, scale):
    labels = "VEOG", "c3", "EEG C4-Ref", "Fp1", "SampleCounter", "MkIdx"
    info = described(*labels, unit=unit, types=["EEG", "EEG", "eeg", "EOG", "Misc", "EEG"])
    (layout,) = layouts_of([info], EEGSettings())
    assert (layout.channels, layout.columns, layout.counter) == (("C3", "C4"), (1, 2), 4)
    assert layout.microvolts == pytest.approx((scale, scale))


@pytest.mark.parametrize(("size", "scale"), [(10, 1), (1e-5, 1e6), (0, 1)])
def test_the_unit_setting_overrules_only_a_stream_whose_values_belie_its_own(size, scale):
    rows = size * np.random.default_rng(0).normal(size=(32, 1))
    assert with_unit_settled(plain(), rows, given=1e6).microvolts == (scale,)


def test_settings_name_what_two_unicorns_leave_unsaid():
    layouts = layouts_of([unicorn(), unicorn()], EEGSettings(channels=CAPS["unicorn16"], unit="uV"))
    assert layouts[0].channels + layouts[1].channels == CAPS["unicorn16"]
    assert {(layout.columns, layout.counter) for layout in layouts} == {(tuple(range(8)), 15)}


def test_settings_rename_numbered_channels_and_only_choose_among_named_ones():
    settings = EEGSettings(channels="C4,-,C3", sfreq=125)
    (numbered,) = layouts_of([described("Ch1", "Ch2", "Ch3", sfreq=0)], settings)
    assert (numbered.channels, numbered.columns, numbered.sfreq) == (("C4", "C3"), (0, 2), 125)
    (named,) = layouts_of([described("C3", "Cz", "C4")], settings)
    assert (named.channels, named.columns, named.sfreq) == (("C3", "C4"), (0, 2), 250)


@pytest.mark.parametrize(
    ("infos", "settings", "message"),
    [
        ([unicorn()], {}, "17 channels.*eeg.channels=Fz,C3"),
        ([described("C3", unit="unknown")], {}, "Set eeg.unit"),
        ([unicorn(), unicorn()], {"channels": "C3,C4,Cz"}, "3 names"),
        ([described("C3", "C4")], {"channels": "C3,Cz"}, "names Cz, but the stream has C3, C4"),
        ([described("C3", unit="counts")], {}, "'counts'.*eeg.unit"),
        ([described("C3", sfreq=0)], {}, "eeg.sfreq"),
        ([described("AccX", "Battery")], {}, "no EEG among AccX, Battery"),
        ([described("C3", "Cz"), described("CZ", "C4")], {}, "Cz would come twice"),
        ([pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "test")], {}, "text"),
    ],
)
def test_what_cannot_be_known_is_refused(infos, settings, message):
    with pytest.raises(TwinError, match=message):
        layouts_of(infos, EEGSettings(**settings))


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_every_break_is_flagged_and_nothing_else_however_the_stream_is_cut(seed, counted):
    random = np.random.default_rng(seed)
    numbers = np.arange(5000.0)
    for start in random.integers(100, 4900, 5):
        numbers = np.delete(
            numbers, (numbers >= start) & (numbers < start + (1 if counted else 40))
        )
    rows = np.c_[numbers, numbers]
    rows[random.integers(100, len(rows), 8), 0] = [np.nan, np.inf] * 4
    stamps = numbers / 250 + random.uniform(0, 0.02, len(rows))
    continuity, last, passed = Continuity(plain(counter=1 if counted else None), 0), -1, 0
    for piece in np.split(np.arange(len(rows)), np.sort(random.integers(1, len(rows), 700))):
        run = continuity.accept(rows[piece], stamps[piece], stamps[piece].max(initial=0))
        if run.samples.size:
            assert (np.diff(run.samples[0]) == 1).all()
            assert run.after_gap == (run.samples[0, 0] != last + 1)
            last, passed = run.samples[0, -1], passed + run.samples.size
    assert passed > 0.95 * len(rows)


def test_a_backlog_is_dropped_and_bad_samples_do_not_count_as_fresh():
    continuity = Continuity(plain(), 0)
    stamps = np.arange(1250) / 250
    run = continuity.accept(stamps[:, None], stamps, now=5.0)
    assert (run.after_gap, run.samples[0, 0]) == (True, 4.0)
    assert not continuity.accept(np.full((250, 1), np.nan), stamps[:250] + 5, 6.0).samples.size
    assert continuity.newest == stamps[-1]


@pytest.mark.parametrize("zero", [-1388.0, 1.7e9])
def test_a_senders_own_clock_is_no_delay_but_its_later_stall_is(zero, caplog):
    continuity = Continuity(plain(), 2000)
    for second in range(600):  # Its clock runs a thousandth slow.
        stamps = 2000 + zero + second + np.arange(250) / 250
        run = continuity.accept(np.ones((250, 1)), stamps, now := 2001 + 1.001 * second)
        assert run.samples.size == 250 and not run.after_gap
    assert continuity.newest == pytest.approx(now, abs=0.01) and "clock of its own" in caplog.text
    assert not continuity.accept(np.ones((250, 1)), stamps + 1, now + 5).samples.size


def test_a_sender_that_starts_a_few_seconds_late_is_late(caplog):
    assert not Continuity(plain(), 0).accept(np.ones((5, 1)), np.arange(5) / 250, 4).samples.size
    assert "behind" in caplog.text


def join_clocks(rates, drifts, seconds, tick, lost=lambda lane, stamps: stamps < 0):
    """Each amplifier's one channel tells the true time, so the joined rows should be equal."""
    random = np.random.default_rng(0)
    joiner, sent = Joiner([plain(rate) for rate in rates]), [0, 37]
    checks = [Continuity(plain(rate), 0) for rate in rates]
    for now in np.arange(tick, seconds, tick):
        runs: list[Run] = []
        for lane, (rate, drift) in enumerate(zip(rates, drifts, strict=True)):
            times = np.arange(sent[lane], int(now * rate * (1 + drift))) / (rate * (1 + drift))
            sent[lane] += len(times)
            times = times[~lost(lane, times)]
            stamps = times + random.uniform(-0.01, 0.01, len(times))
            runs.append(checks[lane].accept(times[:, None], stamps, now))
        yield now, *joiner.join(runs)


@pytest.mark.parametrize(("rates", "seconds"), [((250, 250), 3600), ((512, 250), 200)])
def test_drifting_amplifiers_stay_aligned_without_gaps_or_backlog(rates, seconds):
    total = 0
    for now, samples, after_gap in join_clocks(rates, (1e-4, -1e-4), seconds, 0.9):
        assert not after_gap
        assert np.abs(samples[0] - samples[1]).max() < 0.01 or now < 1
        assert now - samples[0, -1] < 0.06
        total += samples.shape[1]
    assert total == pytest.approx(250 * now, rel=0.002)


def test_amplifiers_are_aligned_again_after_one_has_stalled():
    def lost(lane, times):
        return (lane == 1) & (times > 3) & (times < 5)

    chunks = [c for c in join_clocks((250, 250), (0, 0), 8, 0.025, lost) if c[1].size]
    assert [round(now) for now, _, after_gap in chunks if after_gap] == [5]
    assert max(np.abs(samples[0] - samples[1]).max() for _, samples, _ in chunks) < 0.013
