import numpy as np
import pytest

from twin.paradigms.hands import HAND_SPACE, HandTracker, Onset, OnsetFinder, SimulatedHands
from twin.timing import STEP_SECONDS

REST = np.array([[0.8, -0.15, 0.03], [0.8, 0.15, 0.03]])


@pytest.mark.parametrize("seed", range(10))
def test_a_reach_arrives_and_its_onset_is_found_once_and_soon(seed):
    rng = np.random.default_rng(seed)
    hands, finder, index = SimulatedHands(REST, rng), OnsetFinder(), seed % 2
    name, target = ("left", "right")[index], REST[index] - (rng.uniform(0.1, 0.4), 0, 0)
    found = []
    for step in range(200):
        if step == 100:
            hands.reach(name, target, 0.8)
        positions = hands.step()
        if onset := finder.update(positions):
            found.append((onset.hand, (step - 99) * STEP_SECONDS - onset.age))
    [(hand, late)] = found
    assert hand == name and 0 < late < 0.2
    assert np.linalg.norm(positions[index] - target) < 0.1 * np.linalg.norm(REST[index] - target)
    assert positions[1 - index] == pytest.approx(REST[1 - index], abs=0.002)
    assert not hands.moving and finder.moving == [False, False]


def test_a_change_of_mind_bends_the_path_without_a_jump():
    hands = SimulatedHands(REST, np.random.default_rng(0))
    hands.reach("left", REST[0] + (0.1, 0, 0), 1)
    path = [hands.step()[0] for _ in range(20)]
    hands.reach("left", REST[0] + (0, 0.1, 0), 1)
    path += [hands.step()[0] for _ in range(60)]
    assert np.abs(np.diff(path, 2, axis=0)).max() < 0.002
    assert path[-1] == pytest.approx(REST[0] + (0, 0.1, 0), abs=0.01)


def test_a_glitch_or_a_hidden_hand_is_no_onset():
    tracker, moved = HandTracker(REST), REST + 0.1
    frames = [REST] * 5 + [moved] + [REST] * 9 + [REST * np.nan] * 9
    for frame in frames:
        assert tracker.update({"hands": frame}) is None
        assert tracker.observation()["hand"] in HAND_SPACE
    assert np.array_equal(tracker.positions, REST)


def test_each_new_marker_is_an_onset():
    tracker = HandTracker(REST)
    states = [{"onset_count": n, "onset_hand": "left", "onset_age": 0.01} for n in (3, 3, 4, 4)]
    assert [tracker.update(state) for state in states] == [None, None, Onset("left", 0.01), None]
