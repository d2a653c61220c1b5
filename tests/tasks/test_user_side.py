"""Right is right: in the twin's picture, and in the camera's as people are shown it."""

from itertools import product

import numpy as np
import pytest

from scenarios.anticipation import table as marks
from scenarios.center_out import plane
from scenarios.handover.table import Table
from scenarios.pick_place import table, vision
from scenarios.process_control.steps import DIRECTIONS
from tests.support.runs import open_env
from twin.cli.main import main
from twin.control.table.sight import Sight
from twin.control.vision import place_in_picture
from twin.tasks import tabletop
from twin.tasks.user_side import camera_turns, turned

ARMS = ("ax18a", "kinova_gen3", "kuka_iiwa7")


def across(view, *points):
    return [place_in_picture(np.asarray(point, float), view)[0] for point in points]


def column_of(picture, channel):
    """The mean column of the pure reds (0), greens (1) or blues (2)."""
    others = np.delete(picture, channel, axis=2).max(axis=2)
    return np.nonzero(picture[..., channel] > 2.0 * others + 20)[1].mean()


@pytest.mark.parametrize("robot", ARMS)
def test_the_right_target_is_on_the_right_in_every_layout_and_picture(robot):
    with open_env(robot=robot) as env:
        frame = env.reset(seed=0)[0]["image"]
        scene, model, rng = env.rig.scene, env.model, np.random.default_rng(0)
        red_is_right = scene.state()["red"][1] < scene.state()["green"][1]
        # However a real camera is mounted.
        for mounted in (turned(frame, turns) for turns in range(4)):
            shown = turned(mounted, camera_turns(mounted, model, env.settings))
            for picture in (
                shown,
                vision.annotate(mounted, vision.locate(mounted, Sight.of(model, env.settings))),
            ):
                assert (column_of(picture, 0) > column_of(picture, 1)) == red_is_right
        # With nothing to go by, the camera is taken to be where it was planned.
        assert camera_turns(0 * frame, model, env.settings) == env.rig.camera_turns
        for _ in range(200):
            scene.arrange(layout := table.random_layout(model, rng))
            targets = [(*table.target_on(s, layout), model.table_height) for s in ("left", "right")]
            left, right = across(scene.spectator_view(), *targets)
            assert 0 < left < right < 1


def _along(step):
    return lambda model: [model.tool_position(model.home) + 0.1 * k * step for k in (-1, 1)]


LEFT_AND_RIGHT = {
    "handover": lambda model: Table(model).mats.values(),
    "anticipation": lambda model: (marks.PLACES["left"], marks.PLACES["right"]),
    "center_out": _along(10 * plane.to_space(plane.GOALS["right"])),
    "process_control": _along(DIRECTIONS[2]),
    "pursuit": _along(np.array([0, -1, 0])),
}
TOO_SMALL = {("anticipation", "ax18a"), ("center_out", "ax18a")}


@pytest.mark.parametrize(
    ("scenario", "robot"), sorted({*product(LEFT_AND_RIGHT, ARMS)} - TOO_SMALL)
)
def test_every_scene_is_seen_from_its_users_side(scenario, robot):
    with open_env(scenario, robot=robot) as env:
        left, right = across(env.rig.scene.spectator_view(), *LEFT_AND_RIGHT[scenario](env.model))
    assert 0 < left < right < 1


def test_the_halves_of_a_menu_are_the_same_in_both_panels():
    with open_env("select", paradigm="imagery") as env:
        centres = env.reset(seed=0)[1]["scene"]["positions"].values()
        assert env.rig.camera_turns == 0
        seen = across(env.rig.scene.spectator_view(), *centres)
        assert np.corrcoef(seen, across(tabletop.camera_view(env.model), *centres))[0, 1] > 0.99


def test_a_users_own_scenario_is_seen_from_behind_the_arm(tmp_path):
    main(["new", "scenario", str(tmp_path / "own.py")])
    with open_env(str(tmp_path / "own.py")) as env:
        frame = env.reset(seed=0)[0]["image"]
        for picture in (env.rig.picture(), turned(frame, env.rig.camera_turns)):
            assert column_of(picture, 1) < column_of(picture, 2)  # Its left goal is green.


def test_with_the_printed_sheet_a_camera_may_be_mounted_any_way_up(tmp_path):
    main(["new", "scenario", str(tmp_path / "own.py")])
    with open_env(str(tmp_path / "own.py"), **{"table.markers": "aruco"}) as env:
        for turns in (0, 2):
            mounted = turned(env.reset(seed=0)[0]["image"], turns)
            assert camera_turns(mounted, env.model, env.settings) == 2 - turns


def test_the_go1_is_seen_from_behind_whichever_way_it_has_turned():
    with open_env("teleop") as env:
        env.reset(seed=0)
        body, bullet = env.rig.robot, env.rig.world.bullet
        for yaw in (0, 2, 4):
            turn = bullet.getQuaternionFromEuler((0, 0, yaw))
            bullet.resetBasePositionAndOrientation(body.body, (1, 2, 0.3), turn)
            sides = map(body.on_trunk, ((0, 0.2, 0), (0, -0.2, 0)))
            left, right = across(env.rig.scene.spectator_view(), *sides)
            assert 0 < left < right < 1
