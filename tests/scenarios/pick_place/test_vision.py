import numpy as np
import pytest

from scenarios.pick_place import table, vision
from tests.support.runs import open_env
from twin.control.table.sight import Sight
from twin.errors import TwinError


def sight(env):
    return Sight.of(env.model, env.settings)


@pytest.mark.parametrize(
    "camera",
    [
        {},
        {"shift": (0.05, 0.12, 0.08)},
        {"light": 0.4},
        {"noise": 15},
        {"shift": (-0.08, -0.1, 0.03), "light": 0.5, "noise": 10},
    ],
)
def test_items_are_found_within_3_mm(camera):
    with open_env(camera=camera) as env:
        for trial in range(6):
            observation, info = env.reset(seed=0 if trial == 0 else None)
            for name, centre in vision.locate(observation["image"], sight(env)).items.items():
                assert np.linalg.norm(centre - info["scene"][name]) < 0.003, name


@pytest.mark.parametrize("offset", [0, 0.028, 0.04])
def test_a_disk_on_a_target_misleads_about_neither(offset):
    with open_env() as env:
        env.reset(seed=0)
        layout = table.random_layout(env.model, np.random.default_rng(0))
        layout["disk"] = layout["red"] + (0, offset)
        env.rig.scene.arrange(layout)
        for name, centre in vision.locate(env.rig.camera.frame(), sight(env)).items.items():
            assert np.linalg.norm(centre - layout[name]) < 0.003, name


def test_half_a_marker_and_a_mirrored_picture_are_refused():
    with open_env() as env:
        image = env.reset(seed=0)[0]["image"]
        with pytest.raises(TwinError, match="mirrored"):
            vision.locate(image[:, ::-1].copy(), sight(env))
        x, y = vision.locate(image, sight(env)).outlines["cyan"].mean(axis=0).astype(int)
        image[y - 30 : y + 30, x : x + 30] = 230
        with pytest.raises(vision.NotSeen, match="cyan marker is partly hidden"):
            vision.locate(image, sight(env))
