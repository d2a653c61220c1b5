"""twin view and twin render."""

import json
import math
import os
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

import twin
from tests.support.runs import HURRIED
from twin.cli.main import main
from twin.runs.stored import StoredRun
from twin.viewing import panel, viewer

RELEASED = Path(__file__).parents[1] / "fixtures/v1/run"


def read_back(path):
    """By entity and component: the times, if it has any, and the values."""
    reader = pytest.importorskip("rerun.chunk").RrdReader(path)
    assert reader.blueprints()
    found = {}
    for chunk in reader.stream():
        batch = chunk.to_record_batch()
        timed = "time" in batch.schema.names
        times = (batch["time"].cast("int64").to_numpy() / 1e9).tolist() if timed else []
        for name in filter(lambda name: ":" in name, batch.schema.names):
            stamps, values = found.setdefault((chunk.entity_path, name), ([], []))
            stamps += times
            values += batch[name].to_pylist()
    return found


def frames_of(path):
    video, frames = cv2.VideoCapture(str(path)), []
    while (read := video.read())[0]:
        frames.append(read[1].astype(int))
    return frames


@pytest.mark.parametrize("released", [False, True])
def test_the_rerun_file_holds_the_recorded_joints(released, placed, tmp_path):
    pytest.importorskip("rerun")
    folder = RELEASED if released else placed
    assert main(["view", str(folder), f"out={tmp_path}/run.rrd"]) == 0
    found, run = read_back(tmp_path / "run.rrd"), StoredRun(folder)
    robot, eeg = run.series("robot"), run.series("EEG")
    for name, joint in zip(
        StoredRun(placed).entries("scene")[0]["joints"], robot.columns("joints").T, strict=True
    ):
        times, values = found[f"/joints/{name}", "Scalars:scalars"]
        assert times == pytest.approx(robot.times) and np.array_equal(np.ravel(values), joint)
    tip = found["/world/robot/tip", "Transform3D:translation"][1]
    assert math.dist(tip[-1][0], robot.columns("tool")[-1]) == pytest.approx(0.011, abs=1e-4)
    assert np.array_equal(found["/eeg/recorded", "Scalars:scalars"][1], eeg.values)
    trial = run.summary["trials"][0]
    assert [trial["intended"]] in found["/states/cue", "StateChange:state"][1]
    assert [trial["decoded"]] in found["/states/decoded", "StateChange:state"][1]
    about = found["/about", "TextDocument:text"][1][0][0]
    assert "Synthetic EEG" in about and ("did not record" in about) == released
    paths = {path for path, _ in found}
    assert ("/camera" in paths) == any("/objects/" in path for path in paths) == (not released)
    assert not released or found["/decoder/left", "Scalars:scalars"][1]


def test_a_missing_extra_gives_its_install_command(placed, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rerun", None)
    monkeypatch.delitem(sys.modules, "twin.viewing.rerun_file", raising=False)
    assert main(["view", str(placed)]) == 2
    assert 'pip install ".[view]"' in capsys.readouterr().err


STAND_IN = """
import json, os, socket, sys
port = int(os.environ["ALL_PROXY"].removeprefix("http://127.0.0.1:"))
refused = socket.socket().connect_ex(("127.0.0.1", port)) != 0
print(json.dumps([sys.argv[1:], dict(os.environ), refused]), file=open("told.json", "w"))
"""


def test_the_viewer_is_kept_to_this_machine(tmp_path, monkeypatch):
    pytest.importorskip("rerun")
    (tmp_path / "rerun_cli.py").write_text(STAND_IN)
    given = {"FORCE_RERUN_ANALYTICS": "1", "no_proxy": "*", "RERUN_CLI_PATH": "other"}
    for name, value in given.items():
        monkeypatch.setenv(name, value)
    before = dict(os.environ)
    viewer.open_viewer(tmp_path / "run.rrd", tmp_path, 0)
    options, told, refused = json.loads((tmp_path / "told.json").read_text())
    assert options[:2] == ["--bind", "127.0.0.1"] and refused
    assert told["CI"] and not given.keys() & told.keys() and before == dict(os.environ)
    assert told["XDG_CONFIG_HOME"] == told["XDG_DATA_HOME"] == str(tmp_path)


def test_a_still_has_the_size_time_and_viewpoint_asked_for(placed, tmp_path):
    def still(*options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.png"
        assert main(["render", str(placed), f"out={path}", "--size", "161x91", *options]) == 0
        return np.asarray(Image.open(path), int)

    usual = still("--at", "4")
    assert usual.shape == (91, 161, 3) and (usual == still("--at", "4", "--view", "user")).all()
    for other in (still("--at", "1"), still("--at", "4", "--view", "top")):
        assert np.abs(usual - other)[:, :100].mean() > 1


@pytest.mark.parametrize("scene_only", [[], ["--scene-only"]])
def test_every_picture_says_whose_eeg_it_was(scene_only, placed, tmp_path, monkeypatch):
    written, write = [], panel.Canvas.text
    monkeypatch.setattr(
        panel.Canvas, "text", lambda *a, **k: written.append(a[1]) or write(*a, **k)
    )
    assert main(["render", str(placed), f"out={tmp_path}/a.jpg", "--size=96x64", *scene_only]) == 0
    assert "Synthetic EEG" in written


@pytest.mark.parametrize("kind", ["mp4", "webm", "gif", "mp4 without av", "webm without av"])
def test_a_video_plays_for_as_long_as_was_asked(kind, placed, tmp_path, monkeypatch, caplog):
    if " " in kind:
        monkeypatch.setitem(sys.modules, "av", None)
    elif kind == "mp4":
        pytest.importorskip("av")
    path = tmp_path / f"new/a.{kind.split()[0]}"
    options = ["--size=128x72", "--trial=1", "--from=1", "--to=5", "--speed=2", "--fps=4"]
    assert main(["render", str(placed), f"out={path}", *options]) == 0
    frames = frames_of(path)
    assert len(frames) == 8 and np.abs(frames[0] - frames[-1])[:, :80].mean() > 1
    assert (b"avc1" in path.read_bytes()) == (kind == "mp4") and (".[view]" in caplog.text) == (
        kind == "mp4 without av"
    )


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("", "out=FILE.mp4"),
        ("out=a.avi", "out=FILE.mp4"),
        ("out=a.png --size 99999x10", "--size is"),
        ("out=a.mp4 --size 161x90", "162x90"),
        ("out=a.png --at 999", "--at takes"),
        ("out=a.png --at nan", "--at takes"),
        ("out=a.mp4 --at 1", "--from"),
        ("out=a.mp4 --from 2 --to 1", "after --from"),
        ("out=a.png --trial 2", "only trial 1"),
        ("out=a.png --view behind", "opposite"),
        ("out=a.gif --speed 0.05", "too much for a GIF"),
    ],
)
def test_what_cannot_be_rendered_is_refused(line, said, placed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["render", str(placed), *line.split()]) == 2
    assert said in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_runs_own_video_shows_the_arm_moving_and_the_stop(tmp_path):
    brief = {**HURRIED, "faults.robot_lost_at": 1.5, "report": False}
    twin.run_scenario("pick_place", decoder="oracle", video=True, out=tmp_path, **brief)
    frames = frames_of(tmp_path / "video.webm")
    assert len(frames) == pytest.approx(20 * (1.5 + panel.STOP_SECONDS), abs=2)
    assert np.abs(frames[0] - frames[-1])[:, :600].mean() > 1
    reds = [(each[440:, 640:, 2] - each[440:, 640:, 1] > 100).mean() for each in frames]
    assert reds[0] == 0 and reds[-1] > 0.02
