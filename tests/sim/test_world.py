import gc
import sys
from contextlib import closing

import numpy as np
import pytest

from tests.support.runs import settings_for
from twin import registry
from twin.backends.rig import build_model, populate
from twin.errors import TwinError
from twin.sim.camera import render, render_whole
from twin.sim.world import World


@pytest.mark.parametrize("scenario", registry.entries("scenario"))
def test_the_quick_picture_is_the_plain_one(scenario):
    settings = settings_for(scenario)
    with closing(World()) as world:
        _, scene = populate(world, build_model(settings), settings)
        for view in {scene.camera_view(), scene.spectator_view()}:
            quick = render(world, view)
            assert quick.dtype == np.uint8 and quick.shape == (*view.size[::-1], 3)
            assert np.array_equal(quick, render_whole(world, view))


@pytest.mark.parametrize("scenario", registry.entries("scenario"))
def test_building_a_scene_again_leaves_nothing_behind(scenario):
    settings = settings_for(scenario)
    model, blocks = build_model(settings), []
    with closing(World()) as world:
        for _ in range(15):
            world.clear()
            populate(world, model, settings)
            gc.collect()
            blocks.append(sys.getallocatedblocks())
    assert np.median(np.diff(blocks)) < 50  # One cylinder's mesh is about 500.


def test_a_world_rests_only_once_things_have_stopped():
    with closing(World()) as world:
        world.add_box((1, 1, 0.1), (0, 0, -0.05), (1, 1, 1), scenery=True)
        box = world.add_box((0.1, 0.1, 0.1), (0, 0, 2), (1, 0, 0), mass=1)
        for _ in range(200):
            world.step()
        assert world.resting
        assert world.bullet.getBasePositionAndOrientation(box)[0][2] == pytest.approx(
            0.05, abs=1e-3
        )


def test_a_closed_world_leaves_the_others_alone():
    first = World()
    first.close()
    with closing(World()) as second:
        box = second.add_box((0.1, 0.1, 0.1), (0, 0, 0), (1, 0, 0), mass=1)
        first.close()
        second.step()
        assert second.bullet.getBasePositionAndOrientation(box)[0][2] < 0


def test_a_window_without_a_screen_is_refused(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setattr("sys.platform", "linux")
    with pytest.raises(TwinError, match="video=true"):
        World(gui=True)


def test_a_remembered_pose_is_pybullets_after_a_step_a_placing_and_a_mirroring():
    with closing(World()) as world:
        box = world.add_box((0.1, 0.1, 0.1), (0, 0, 1), (1, 0, 0), mass=1)
        first, seen = world.snapshot(), [world.pose_of(box)]
        for change in (
            world.step,
            lambda: world.place(box, (1, 0, 0)),
            lambda: world.mirror(first),
        ):
            change()
            seen.append(world.pose_of(box))
            assert seen[-2] != seen[-1] == world.bullet.getBasePositionAndOrientation(box)
