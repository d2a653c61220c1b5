import numpy as np

from twin.console.signals import SignalView, head_map, verdicts


def test_each_kind_of_bad_electrode_is_named():
    rng, time = np.random.default_rng(0), np.arange(500) / 250
    good = rng.normal(0, 8, 500) + 30 * np.sin(2 * np.pi * 10 * time) + 40_000
    blink = 200 * np.exp(-(((time - 1) / 0.1) ** 2))
    window = [
        good,
        good + blink,
        0 * good,
        0 * good + 187_500,
        good + rng.normal(0, 90, 500),
        good + 60 * np.sin(2 * np.pi * 50 * time),
        good + 60 * np.sin(2 * np.pi * 60 * time),
    ]
    assert verdicts(np.array(window), 250) == [
        "good",
        "good",
        "flat",
        "saturated",
        "noisy",
        "line",
        "line",
    ]


def test_the_head_map_is_seen_from_above():
    left, right, front, middle, unknown = head_map(["C3", "C4", "Fpz", "Cz", "EEG 1"])
    assert left[0] < -0.3 and right[0] > 0.3 and front[1] > 0.8
    assert np.hypot(*middle) < 0.15 and unknown is None


def test_traces_do_not_depend_on_the_chunks():
    samples = np.random.default_rng(0).normal(500, 50, (2, 300))
    view = SignalView(2, 250)
    pieces = [view.add(part)["traces"] for part in np.split(samples, [7, 30, 131], axis=1)]
    assert np.hstack(pieces).tolist() == SignalView(2, 250).add(samples)["traces"]
