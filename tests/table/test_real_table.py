"""A touch-off, sampled colours and a troubled camera, through the commands."""

import io
import itertools
import math
import shutil
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np
import pytest
import yaml

import twin
from benchmarks.real_table import TROUBLES
from scenarios.pick_place import table, vision
from tests.support.runs import HURRIED, open_env, settings_for, summary_in, words
from twin.backends import parts, touch_off
from twin.backends.rig import SimRig, build_model
from twin.cli import touch_off as command
from twin.cli.main import main
from twin.control.table import sheet
from twin.control.table.lens import Lens
from twin.control.table.markers import find_markers
from twin.control.table.sight import Sight
from twin.control.table.stored import check_table, read_table
from twin.control.vision import lens_of
from twin.errors import SafetyStop, TwinError
from twin.tasks import tabletop

DISPLACED = {"table.shift": "-0.009,0.012", "table.turn": -3}
ORACLE = HURRIED | {"decoder": "oracle", "task.mapping": "left:left,right:right", "report": False}
ORACLE |= {"eeg.montage": "unicorn8"}


@pytest.fixture(scope="module")
def touched(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "table.yaml"
    assert main(["touch-off", f"out={path}", *words(TROUBLES | DISPLACED)]) == 0
    return path


def rewritten(path, to, **changes):
    values = yaml.safe_load(path.read_text())
    values["touch_off"] |= changes
    to.write_text(yaml.safe_dump(values))
    return to


def test_the_arm_places_on_a_troubled_table_only_after_a_touch_off(touched, tmp_path):
    given = TROUBLES | DISPLACED | ORACLE | {"table.markers": "aruco", "trials": 2}
    blind = twin.run_scenario("pick_place", out=tmp_path / "blind", **given)
    own = shutil.copy(touched, tmp_path / "own.yaml")
    result = twin.run_scenario("pick_place", out=tmp_path / "run", table=own, **given)
    assert blind.metrics["task_success"] < 1  # Now and then a misplaced grasp holds.
    assert result.metrics["task_success"] == 1 and result.metrics["placement_error_mm"] < 2.5
    # The run's own copy serves a replay, wherever the run has gone.
    own.unlink()
    moved = (tmp_path / "run").rename(tmp_path / "moved")
    assert main(["replay", str(moved), "trials=1", f"out={tmp_path / 'again'}"]) == 0
    assert summary_in(tmp_path / "again")["metrics"]["task_success"] == 1


def test_vision_knows_the_sheets_place_from_the_file_alone(touched):
    settings = settings_for(table=touched, **{"table.shift": "0.05,0.05"})
    model = build_model(settings)
    found = Sight.of(model, settings).placement
    truth = sheet.simulated(model, settings_for(**DISPLACED).table)
    assert 0.00005 < math.dist(found.middle, truth.middle) < 0.002  # A person's aim is not exact.
    assert math.degrees(found.turn) == pytest.approx(-3, abs=0.4)


def test_a_careless_touch_off_is_refused_and_the_earlier_one_stays(touched, tmp_path, capsys):
    path = shutil.copy(touched, tmp_path / "table.yaml")
    assert main(["touch-off", f"table={path}", "table.touch_error=0.004"]) == TwinError.exit_status
    assert "refused" in capsys.readouterr().err and path.read_text() == touched.read_text()


class Scripted(touch_off.Person):
    def __init__(self, lines):
        self.lines, self.tips = iter(lines), []

    def answer(self, cross, tip):
        self.tips.append(tip)
        return next(self.lines)


def test_typed_moves_are_slow_bounded_and_never_press_on_the_table():
    settings, said, tools = settings_for(), [], []
    model = build_model(settings)
    lines = ["ok", "x3", "f300", None, "F5 l 2,5mm", "d30", "ok l9", "ok r1", "q"]
    with closing(SimRig(model, settings, False)) as rig:
        job, person = touch_off.TouchOff(rig, model, settings, said.append), Scripted(lines)
        step = rig.advance
        rig.advance = lambda: (step(), tools.append(model.tool_position(rig.robot.read().joints)))
        with pytest.raises(KeyboardInterrupt):
            job.run(person)
    assert not job.supervisor.armed
    expected = ["Cross A", "lower it", "Type moves", "30 mm is", "no further", "3 mm is", "Cross B"]
    assert all(part in line for part, line in zip(expected, said, strict=True)), said
    np.testing.assert_allclose(person.tips[5] - person.tips[0], (0.005, 0.0025, 0), atol=2e-4)
    np.testing.assert_allclose((job._touched[0] - person.tips[7])[:2], (0, -0.001), atol=1e-6)
    assert np.min(tools, axis=0)[2] > model.table_height
    speeds = 40 * np.linalg.norm(np.diff(tools, axis=0), axis=1)
    assert speeds.max() < 1.05 * touch_off.TOP_SPEED * model.tool_speed


def test_a_lost_robot_ends_a_touch_off():
    settings = settings_for()
    with closing(SimRig(model := build_model(settings), settings, False)) as rig:
        job = touch_off.TouchOff(rig, model, settings, lambda _: rig.lose_robot())
        with pytest.raises(SafetyStop):
            job.run(Scripted(itertools.repeat(None)))
    assert not job.supervisor.armed


def test_a_real_arm_waits_for_consent_and_is_steered_from_the_terminal(
    tmp_path, monkeypatch, capsys
):
    def real(*arguments):
        rig = SimRig(*arguments)
        rig.physical = True
        return rig

    monkeypatch.setattr(command, "open_rig", real)
    monkeypatch.setattr(command._AtTheTerminal, "on_wall_clock", False)
    monkeypatch.setattr("sys.stdin", io.StringIO("d18 l6\nok\n" + "d18\nok\n" * 3))
    line = ["touch-off", "real", f"out={(path := tmp_path / 'table.yaml')}"]
    assert main(line) == TwinError.exit_status and not path.exists()
    assert main([*line, "--yes"]) == 0
    assert "6.0 mm further left" in capsys.readouterr().out
    assert check_table(settings_for(backend="real", table=path)) == []
    assert "real table" in check_table(settings_for(table=path))[0]
    assert main([*line, "--yes"]) == 130  # Its input has ended.


def test_a_touch_off_that_does_not_apply_is_refused_and_a_missing_one_warned_of(touched, tmp_path):
    for scenario in ("pick_place", "select"):
        assert "no touch-off" in check_table(settings_for(scenario, backend="real"))[0]
    for given in ({}, {"scenario": "pursuit", "backend": "real"}):
        assert check_table(settings_for(**given)) == []
    with pytest.raises(TwinError, match="made on the sim backend"):
        check_table(settings_for(backend="real", table=touched))
    with pytest.raises(TwinError, match="is of the ax18a"):
        check_table(settings_for(robot="kuka_iiwa7", table=touched))
    with pytest.raises(TwinError, match="damaged at touch_off"):
        read_table(rewritten(touched, tmp_path / "cut.yaml", touched=[[0, 0, 0]]))
    (other := tmp_path / "lab.yaml").write_text("extends: pick_place\n")
    assert main(["touch-off", f"out={other}"]) == TwinError.exit_status
    assert other.read_text() == "extends: pick_place\n"


def worst_error(sight, image, truth):
    found = vision.locate(image, sight).items
    return max(math.dist(found[name], truth[name]) for name in found)


def test_colour_markers_serve_amid_clutter_and_intrinsics_take_out_the_distortion():
    with open_env(**TROUBLES, **DISPLACED) as env:
        observation, info = env.reset(seed=0)
        sight = Sight(env.model, sheet.simulated(env.model, env.settings.table))
        lens = Lens(lens_of(env.rig.scene.camera_view()).pinhole, (-0.2, 0, 0, 0))
        without, given = (
            worst_error(replace(sight, lens=each), observation["image"], info["scene"])
            for each in (None, lens)
        )
    assert given < 0.001 < without < 0.003


def test_a_covered_mirrored_or_crumpled_sheet_and_a_second_disk_are_refused():
    with open_env(**{"table.markers": "aruco"}) as env:
        image, sight = env.reset(seed=0)[0]["image"], Sight.of(env.model, env.settings)
    covered, doubled = image.copy(), image.copy()
    covered[:, :240] = 240
    rows, columns = np.indices(image.shape[:2], np.float32)
    crumpled = cv2.remap(image, columns + 6 * np.sin(rows / 40), rows, cv2.INTER_LINEAR)
    seen = vision.locate(image, sight).outlines
    left, top, width, height = cv2.boundingRect(seen["disk"].astype(np.int32))
    x, y = seen["red"].mean(axis=0).astype(int) - 10
    doubled[y : y + height + 1, x : x + width + 1] = image[top:, left:][: height + 1, : width + 1]
    for picture, message in (
        (covered, "needs three"),
        (image[:, ::-1].copy(), "mirror"),
        (crumpled, "as they were printed"),
        (doubled, "2 things look like the blue disk"),
    ):
        with pytest.raises(TwinError, match=message):
            vision.locate(picture, sight)
    with pytest.raises(TwinError, match="markers=aruco"):
        vision.locate(image, replace(sight, markers=None))


def test_select_finds_its_things_by_the_sheet_from_a_camera_that_is_elsewhere(touched):
    given = TROUBLES | DISPLACED | {"robot": "ax18a", "table": touched}
    with open_env("select", **given) as env:
        observation, info = env.reset(seed=0)
        image, sight = observation["image"], Sight.of(env.model, env.settings)
        found = tabletop.find(image, sight, env.task._things)
        for name, at in info["scene"]["positions"].items():
            assert math.dist(found[name], at) < 0.004, name
        assumed = tabletop.find(image, replace(sight, markers=None), env.task._things)
        assert min(math.dist(at, found[name]) for name, at in assumed.items()) > 0.004
        assert len(env.task.offers) == 6
        assert "has moved" in sight.moved_note(image)  # The touch-off had pick_place's camera.


def test_markers_seen_at_the_touch_off_stand_in_for_covered_ones(touched):
    with open_env(**TROUBLES, **DISPLACED, table=touched) as env:
        observation, info = env.reset(seed=0)
        image, sight = observation["image"], Sight.of(env.model, env.settings)
        for number in (0, 2, 4, 5):
            cv2.fillConvexPoly(image, sight.seen_before[number].astype(np.int32), (150, 130, 100))
        assert worst_error(sight, image, info["scene"]) < 0.002
        with pytest.raises(TwinError, match="needs three"):
            vision.locate(np.roll(image, 3, axis=1), sight)  # The camera was knocked.


def test_sampled_colours_find_a_disk_of_another_colour(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(table.COLOURS, "disk", (0.8, 0.2, 0.85))
    given = {"table.markers": "aruco", "camera.cast": "1,0.9,0.7", "table": tmp_path / "t.yaml"}
    assert main(["colours", *words(given)]) == TwinError.exit_status
    assert "--at disk=" in capsys.readouterr().err and not given["table"].exists()
    picture = cv2.imread(str(tmp_path / "t-colours.png")).astype(int)
    y, x = np.median(np.nonzero(picture[..., 0] > picture[..., 1] + 40), axis=1).astype(int)
    for wrong in ("dusk=1,1", "disk=700,1", "disk=20,460"):
        assert main(["colours", *words(given), "--at", wrong]) == TwinError.exit_status
    assert main(["colours", *words(given), "--at", f"disk={x},{y}"]) == 0
    stored = read_table(given["table"]).colours["pick_place"]["disk"]
    assert stored == pytest.approx((0.8, 0.2, 0.85), abs=0.03)
    with open_env(table=given["table"]) as env:  # Under a white lamp, this time.
        observation, info = env.reset(seed=1)
        sight = Sight.of(env.model, env.settings)
        assert worst_error(sight, observation["image"], info["scene"]) < 0.002


def test_each_trouble_does_to_the_picture_what_it_says():
    def frame(**given):
        settings = settings_for(**{"table.markers": "aruco"}, **given)
        with closing(parts.open_rig(build_model(settings), settings, True)) as rig:
            return rig.camera.frame(), lens_of(rig.scene.camera_view())

    clean, lens = frame()
    shaded = frame(camera={"shadows": 0.5})[0][..., 0] / np.maximum(clean[..., 0], 1)
    assert np.percentile(shaded, [15, 85]) == pytest.approx([0.5, 1], abs=0.02)
    np.testing.assert_allclose(frame(camera={"cast": "1,.8,.6"})[0], clean * (1, 0.8, 0.6), atol=1)
    blurred = frame(camera={"blur": 2})[0]
    np.testing.assert_allclose(blurred, cv2.GaussianBlur(clean, (0, 0), 2), atol=1)
    bent = find_markers(frame(camera={"distortion": -0.25})[0])[0]
    expected = Lens(lens.pinhole, (-0.25, 0, 0, 0)).bend(straight := find_markers(clean)[0])
    assert np.abs(bent - expected).max() < 0.7 < 5 < np.abs(bent - straight).max()
    cluttered = frame(**{"table.clutter": 12})[0]
    assert (np.ptp(cluttered, axis=2) > 60).sum() > 1.5 * (np.ptp(clean, axis=2) > 60).sum()


def test_a_small_arm_has_room_between_the_markers_whichever_way_the_sheet_is_off():
    rng = np.random.default_rng(0)
    for way in np.linspace(0, math.tau, 8, endpoint=False):
        shift = 0.015 * math.cos(way), 0.015 * math.sin(way)
        settings = settings_for(table={"markers": "aruco", "shift": shift, "turn": 3})
        markers = table.simulated_markers(model := build_model(settings), settings)
        for layout in (table.random_layout(model, rng, markers) for _ in range(5)):
            for name, (at, size) in itertools.product(table.TARGETS, markers):
                assert math.dist(layout[name], at) > table.TARGET_RADIUS + size
