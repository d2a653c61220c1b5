"""Graded imagery."""

import numpy as np
import pytest

from tests.support.runs import settings_for
from tests.support.subjects import CLEAN, play, virtual
from twin import TwinError
from twin.eeg.source import Activity
from twin.subjects.source import SyntheticEEG

STEADY = CLEAN | {"background": 0, "alpha": 0, "variability": 0, "lapses": 0, "fatigue": 0}


def mixed(**shares):
    return Activity("left", mixture=tuple(shares.items()))


def take(*script):
    return play(virtual(eeg={"channels": "C3,C4"}, **STEADY), *script)


def fall(activity):
    """In dB at C3 and C4, against the same noise at rest."""
    powers = [take((8, each))[:, 480:].var(axis=1) for each in (Activity(), activity)]
    return 10 * np.log10(powers[0] / powers[1])


def test_both_hands_weaken_each_side_as_its_own_hand_does():
    left, right, hands = (fall(Activity(name)) for name in ("left", "right", "hands"))
    assert left[1] > left[0] and right[0] > right[1]
    assert (hands >= np.maximum(left, right)).all() and (
        hands < 1.4 * np.maximum(left, right)
    ).all()


def test_a_mixture_lies_between_its_classes():
    right, hands = fall(Activity("right")), fall(Activity("hands"))
    np.testing.assert_allclose(fall(mixed(right=1)), right, atol=1e-6)
    np.testing.assert_allclose(fall(mixed(right=0.5, rest=0.5)), right / 2, atol=0.3)
    np.testing.assert_allclose(fall(mixed(right=0.5, hands=0.5)), (right + hands) / 2, atol=0.3)


def test_a_change_shows_after_the_reaction_time_and_leaves_nothing_behind():
    wavering = [(0.25, mixed(left=share, rest=1 - share)) for share in np.linspace(1, 0, 24)]
    held = take((2, mixed(right=1)), (12, mixed(right=1)))
    changed = take((2, mixed(right=1)), *wavering[:-4], (7, Activity()))
    differs = np.flatnonzero(np.abs(held - changed).max(axis=0) > 1e-9)
    assert differs[0] / 160 == pytest.approx(2.3, abs=0.02)
    np.testing.assert_allclose(changed[:, -640:], take((14, Activity()))[:, -640:], atol=1e-9)


def test_lapses_come_while_steering_too():
    takes = [play(virtual(**STEADY | {"lapses": 1}), (3, a)) for a in (mixed(left=1), Activity())]
    np.testing.assert_array_equal(*takes)


def test_a_mixture_goes_through_the_mapping_and_unknown_classes_are_refused():
    def heard(mapping, activity):
        source = SyntheticEEG(settings_for("pursuit", task={"mapping": mapping}), ("left", "right"))
        return play(source, (2, activity))

    mapped = heard("feet:left,right:right", mixed(left=0.6, right=0.4))
    np.testing.assert_array_equal(mapped, heard("", mixed(feet=0.6, right=0.4)))
    with pytest.raises(TwinError, match="cannot imagine 'tongue'"):
        heard("", mixed(tongue=1))
