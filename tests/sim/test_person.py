from contextlib import closing

import numpy as np
import pytest

from twin.sim.camera import View, render
from twin.sim.person import FOREARM, UPPER_ARM, Person, elbow_position
from twin.sim.world import World


def test_the_arm_keeps_its_lengths():
    for hand in np.random.default_rng(0).uniform(0.05, 0.35, (50, 3)):
        elbow = elbow_position(np.zeros(3), hand, np.array([0, 1.0, -1]))
        assert np.linalg.norm(elbow) == pytest.approx(UPPER_ARM)
        assert np.linalg.norm(hand - elbow) == pytest.approx(FOREARM)


def test_moving_hands_are_drawn_and_mirrored_while_physics_sleeps():
    view = View((0, -1, 0.8), (0.8, 0, 0), size=(80, 60))
    with closing(World()) as world, closing(World()) as mirror:
        person, _ = Person(world, (1, 0), 0), Person(mirror, (1, 0), 0)
        for _ in range(30):
            world.step()
        before, revision = render(world, view), world.revision
        person.move_hands(person.hands + 0.0005)
        assert world.revision == revision
        person.move_hands(person.hands - (0.15, 0.1, 0))
        assert world.resting and world.revision > revision
        mirror.mirror(world.snapshot())
        assert not np.array_equal(render(world, view), before)
        assert np.array_equal(render(world, view), render(mirror, view))
