"""Things of known colour and size, found in a simulated picture."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from twin.control.robot import View
from twin.control.vision import locate
from twin.sim.camera import render
from twin.sim.furniture import add_table
from twin.sim.world import World

TOP = -0.05
VIEW = View((1.2, 0.1, 0.7), (0.55, 0, TOP), 42, size=(480, 360))
THINGS = {
    "cup": ((0.9, 0.1, 0.1), (0.06, 0.06, 0.09)),
    "can": ((0.9, 0.45, 0.0), (0.05, 0.05, 0.12)),
    "box": ((0.0, 0.45, 0.7), (0.03, 0.06, 0.04)),
    "mat": ((0.1, 0.7, 0.2), (0.1, 0.1, 0.001)),
}
PLACES = {"cup": (0.6, 0.2), "can": (0.5, -0.2), "box": (0.65, 0), "mat": (0.4, 0.05)}


@pytest.fixture
def world():
    with closing(World()) as world:
        add_table(world, TOP, (0, 1), 1)
        for name, (colour, size) in THINGS.items():
            centre = (*PLACES[name], TOP + size[2] / 2)
            if name == "box":
                world.add_box(size, centre, colour)
            else:
                world.add_cylinder(size[0] / 2, size[2], centre, colour)
        yield world


@pytest.mark.parametrize("view", [VIEW, replace(VIEW, lens=(500, 490, 230, 190))])
def test_centres_are_found_within_two_millimetres_in_poor_light(world, view):
    image = render(world, view)
    noise = np.random.default_rng(0).normal(0, 4, image.shape)
    for picture in (image, (0.6 * image + noise).clip(0, 255).astype(np.uint8)):
        found = locate(picture, view, TOP, THINGS)
        for name, (_, size) in THINGS.items():
            np.testing.assert_allclose(found[name], (*PLACES[name], TOP + size[2] / 2), atol=0.002)


def test_what_is_absent_or_mostly_hidden_is_left_out(world):
    world.add_box((0.01, 0.12, 0.1), (0.65, 0.19, TOP + 0.05), (0.8, 0.8, 0.8))
    things = THINGS | {"absent": ((0.8, 0, 0.8), (0.05, 0.05, 0.05))}
    assert set(locate(render(world, VIEW), VIEW, TOP, things)) == {"can", "box", "mat"}
