import numpy as np
import pytest

from tests.support.subjects import SILENT, play, virtual
from twin.eeg.source import Activity
from twin.eeg.stimuli import Flashes, Flicker

CAP = {"channels": "Oz,Pz,Fz"}
NEAR, FAR = ((0.5, 0.5), (0.56, 0.5)), ((0.1, 0.5), (0.9, 0.5))


def looking(item, places=FAR):
    return Activity(parts=(Flicker(("13", "17"), places, item),))


def flashes(attended, *lit):
    return [(0.1, Activity(parts=(Flashes(("1", "2"), FAR, attended, item),))) for item in lit]


def amplitudes(*script):
    """Channels × Hz, over the last two seconds."""
    data = play(virtual(eeg=CAP, lapses=0, **SILENT), *script)
    return abs(np.fft.rfft(data[:, -320:]))[:, ::2] / 160


def test_the_back_of_the_head_follows_the_attended_flicker_and_its_harmonics():
    found = amplitudes((4, looking("13")))
    assert found[0, 13] > 1 and found[0, 26] > 0.5 and found[0, 39] > 0.1
    assert found[0, 13] > 10 * found[0, 17] and found[0, 13] > 4 * found[2, 13]
    assert amplitudes((4, looking("13", NEAR)))[0, 17] > 4 * found[0, 17]
    assert amplitudes((4, looking("rest")))[0, 13] < 0.1 * found[0, 13]


def test_the_response_starts_late_and_ends_with_the_flicker():
    data = play(virtual(eeg=CAP, lapses=0, **SILENT), (2, looking("17")), (1, Activity()))[0]
    assert not data[:60].any() and data[240:320].std() > 0.5 and not data[400:].any()


def test_flicker_blocks_alpha():
    def alpha(activity):
        return play(virtual(eeg=CAP, ssvep=0, **SILENT | {"alpha": 10}), (4, activity))[0, 160:]

    np.testing.assert_allclose(alpha(looking("rest")), 0.35 * alpha(Activity()), atol=1e-3)


def test_a_target_brings_a_p300_and_a_smaller_one_soon_after_another():
    def at_pz(attended, *lit):
        return play(virtual(eeg=CAP, lapses=0, **SILENT), *flashes(attended, *lit, *[None] * 8))[1]

    one, two = at_pz("1", "1", None, None), at_pz("1", "1", None, "1")
    assert 0.25 < one.argmax() / 160 < 0.4 and one.max() > 5 * at_pz("2", "1").max()
    assert 0.2 * one.max() < (two - one).max() < 0.6 * one.max()


@pytest.mark.parametrize(
    "script",
    [
        lambda a: [(3, looking({"1": "13"}.get(a, a)))],
        lambda a: flashes(a, "1", None, "2", *[None] * 6),
    ],
)
def test_a_blank_subject_shows_nothing_of_what_it_attends_to(script):
    def differ(name):
        return not np.array_equal(
            *(play(virtual(name, eeg=CAP), *script(a)) for a in ("1", "rest"))
        )

    assert differ("good") and not differ("blank")
