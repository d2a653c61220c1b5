"""What a run records of its scene, and what is made of that."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.support.runs import HURRIED, settings_for
from tests.support.urdfs import DATA, FILES
from twin import registry
from twin.backends.rig import SimRig
from twin.launch import run
from twin.runs.operator import Operator
from twin.runs.stored import StoredRun
from twin.runs.watchers import Watcher
from twin.sim.camera import render_whole
from twin.timing import Phase
from twin.viewing.film import Film, Shot
from twin.viewing.renderer import Renderer
from twin.viewing.stage import Stage
from twin.viewing.timeline import Timeline

ROOT = Path(__file__).parents[2]
RELEASED = [ROOT / "tests/fixtures/v1/run", *(ROOT / "tests/fixtures/v1-scenarios").iterdir()]
BRIEF = {"decoder": "oracle", "trials": 1, "report": False, "eeg.montage": "unicorn8"}
SIZE = (96, 72)


class Photographer(Watcher):
    """Takes PyBullet's picture of the real world at one moment, and ends the run."""

    def __init__(self, seconds):
        self.seconds = seconds

    def observed(self, run, observation, info):
        if observation["time"][0] >= self.seconds or "trial" in info:
            rig = run.env.rig
            self.time = run.env.cell.clock.now()
            self.view = replace(rig.scene.spectator_view(), size=SIZE)
            self.picture = render_whole(rig.world, self.view)
            raise twin.SafetyStop("Enough.")


def photographed(scenario, folder, seconds, **settings):
    photographer = Photographer(seconds)
    run(settings_for(scenario, out=folder, **BRIEF | settings), Operator(), [photographer])
    return photographer


def share_unlike(stage, photographer):
    """Of the pixels. The two renderers differ in light and at edges, but not in hue."""
    renderer = Renderer([part.surface for part in stage.parts], photographer.view, 1)
    drawn = renderer.draw(stage.at(photographer.time), photographer.view)
    hues = [
        each / (each.sum(axis=2, keepdims=True) + 30.0) for each in (drawn, photographer.picture)
    ]
    gaps = [
        np.abs(np.roll(hues[0], (down, across), (0, 1)) - hues[1]).max(axis=2)
        for down in (-1, 0, 1)
        for across in (-1, 0, 1)
    ]
    return (np.min(gaps, axis=0) > 0.08).mean()


@pytest.mark.parametrize("scenario", sorted(registry.entries("scenario")))
def test_the_recording_shows_what_the_physics_had(scenario, tmp_path):
    hurried = {"task.baseline": 0} if scenario in ("pick_place", "handover") else {}
    photographer = photographed(scenario, tmp_path, 9, **hurried)
    stage = Stage(StoredRun(tmp_path))
    assert not stage.missing and share_unlike(stage, photographer) < 0.005


def test_the_tool_carries_the_disk_to_where_it_was_scored(placed):
    stored = StoredRun(placed, with_camera=True)
    stage, robot = Stage(stored), stored.series("robot")
    tip = [part.name for part in stage.parts].index("tip")
    tips = stage.link_poses(np.arange(len(robot.times)))[tip, :, :3, 3]
    # This arm's tool point is its fingers' corner.
    assert np.linalg.norm(tips - robot.columns("tool"), axis=1) == pytest.approx(0.011, abs=1e-4)
    *targets, disk = (
        p.poses(robot.times)[:, :3, 3] for p in stage.parts if p.poses and not p.still
    )
    assert np.ptp(disk[:, 2]) > 0.02
    error = 1000 * min(np.linalg.norm(disk[-1, :2] - target[-1, :2]) for target in targets)
    assert error == pytest.approx(stored.summary["trials"][0]["placement_error_mm"], abs=0.3)
    assert stored.frames and "twin-camera" not in stored.pictures and not StoredRun(placed).frames


def test_an_own_scenario_and_arm_are_drawn_when_their_files_are_gone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(DATA / "franka_panda", "lab")
    text = (ROOT / "examples/own_task.py").read_text(encoding="utf-8")
    Path("lab/mine.py").write_text(text.replace("0.68,", "0.6,"), encoding="utf-8")
    _, tip, fingers = FILES["panda"]
    arm = {"robot": "lab/panda.urdf", "robot.tip": tip, "robot.fingers": fingers}
    photographer = photographed("lab/mine.py", "run", 2, **HURRIED, **arm)
    shutil.rmtree("lab")
    monkeypatch.setattr(registry, "_scenario_files", {})
    stage = Stage(StoredRun(Path("run")))
    assert not stage.missing and share_unlike(stage, photographer) < 0.005
    assert sum(len(part.surface.corners) for part in stage.parts) > 5000

    next(Path("run/meshes").iterdir()).unlink()
    assert "is not drawn" in Stage(StoredRun(Path("run"))).missing[0]


def test_a_run_without_a_scene_imports_nothing_that_it_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("theirs.py").write_text("open('imported', 'w').close()")
    shutil.copytree(RELEASED[0], "run")
    for file in (Path("run/settings.yaml"), Path("run/summary.json")):
        text = file.read_text().replace("pick_place", str(tmp_path / "theirs.py"))
        file.write_text(text.replace("riemann", "theirs:Decoder"))
    assert Film(Path("run"), Shot(SIZE)).frame(1).std() > 10
    Path("run/settings.yaml").write_text(text := (RELEASED[0] / "settings.yaml").read_text())
    Path("run/settings.yaml").write_text(text.replace("name: ax18a", "name: theirs:Arm"))
    with pytest.raises(twin.TwinError, match="Unknown robot"):
        Film(Path("run"), Shot(SIZE))
    assert not Path("imported").exists()


def test_on_hardware_only_what_was_measured_moves(tmp_path, monkeypatch):
    monkeypatch.setattr(SimRig, "take_moves", lambda self: None)
    photographed("handover", tmp_path, 6, **{"task.baseline": 0})
    summary = tmp_path / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"backend": "real"}))
    stage = Stage(StoredRun(tmp_path))
    moving = {part.name: part for part in stage.parts if part.poses and not part.still}
    assert set(moving) == {"left_hand", "right_hand"} and "unknown" in stage.missing[0]
    reaches = [np.ptp(p.poses(np.arange(6.0))[:, :3, 3], axis=0).max() for p in moving.values()]
    assert max(reaches) > 0.1 > min(reaches)


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
def test_a_released_run_is_drawn_with_what_it_has(folder, caplog):
    film = Film(folder, Shot((192, 108)))
    assert "did not record its objects" in caplog.text
    trials = StoredRun(folder).summary["trials"]
    assert [attempt.row["intended"] for attempt in film.timeline.attempts] == [
        trial["intended"] for trial in trials
    ]
    assert film.frame(film.timeline.attempts[0].end)[:90, :120].std() > 10


def test_the_bars_stand_still_from_the_decision_on():
    stored = StoredRun(ROOT / "tests/fixtures/v1-scenarios/handover")
    timeline, said = Timeline(stored), stored.series("probabilities")
    (decided, choice), attempt = timeline.decisions[0], timeline.attempts[0]
    after = said.values[(said.times > decided) & (said.times < attempt.end)]
    assert np.ptp(after, axis=0).max() > 0  # The decoder went on.
    bars = timeline.step_at(decided).bars
    assert bars and timeline.step_at(attempt.end - 0.05).bars == bars
    assert timeline.step_at(decided - 1).bars not in ({}, bars)
    assert [timeline.step_at(decided + lag).decoded for lag in (-0.03, 0)] == ["", choice]
    assert not any(step.bars for step in timeline.steps if step.phase == Phase.PAUSE)
