import ast
import logging
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import twin
from scenarios.pursuit import scenario
from tests.support.runs import open_env, settings_for, summary_in
from tests.support.urdfs import arm_settings
from twin.backends.rig import build_model
from twin.cli.main import main
from twin.console.screen import field_of
from twin.reports.steering_report import paths_of
from twin.runs.stored import StoredRun
from twin.tasks.steering_task import tracking_scores

LIGHT = {"eeg.montage": "unicorn8", "eeg.sfreq": 128, "task.baseline": 0, "task.pause": 1}
ORACLE = LIGHT | {"decoder": "oracle", "trials": 1, "task.duration": 3, "report": False}
STILL = {"motion": np.zeros(4)}
SOURCE = Path(scenario.__file__).read_text()


def steering(env, steps, seed=0):
    """The observation and the info of so many steps, with the arm at rest."""
    env.reset(seed=seed)
    seen = []
    while len(seen) < steps:
        observation, _, _, _, info = env.step(STILL)
        seen += [(observation, info)] * ("target" in info)
    return seen


@pytest.mark.parametrize("robot", ["kinova_gen3", "kuka_iiwa7", "ax18a", "five"])
def test_the_oracle_tracks_within_two_centimetres(robot, tmp_path):
    arm = arm_settings(robot, tmp_path) if robot == "five" else {"robot": robot}
    settings = ORACLE | arm | {"task.duration": 25}
    result = twin.run_scenario("pursuit", **settings, out=tmp_path / "run")
    metrics, (trial,) = result.metrics, result.trials
    assert metrics["tracking_error_cm"] < min(2, trial["still_error_cm"] / 2)
    assert metrics["time_on_target"] > 0.8 and trial["success"] and trial["executed"]
    (paths,) = paths_of(StoredRun(result.folder))
    drawn = np.linalg.norm(paths.tool - paths.target, axis=1).mean()
    assert drawn == pytest.approx(metrics["tracking_error_cm"], abs=0.05)


@pytest.mark.parametrize(
    ("subject", "calibration", "trials", "least", "most"),
    [("good", 80, 2, 0, 0.7), ("blank", 12, 1, 0.85, 1.2)],
)
def test_only_imagery_beats_chance(subject, calibration, trials, least, most, tmp_path):
    quick = {"eeg.sfreq": 128, "robot": "ax18a", "calibration.trials": calibration, "report": False}
    result = twin.run_scenario("pursuit", subject=subject, trials=trials, **quick, out=tmp_path)
    assert least < result.metrics["tracking_error_cm"] / result.metrics["chance_error_cm"] <= most


def test_chance_is_the_mean_over_shuffles_and_standing_still_does_not_beat_it():
    rng, target = np.random.default_rng(0), twin.Target(print, (0, 0, 0), 1, 0.1)
    path = np.cumsum(rng.normal(0, 0.01, (900, 3)), axis=0)
    tool = np.roll(path, 30, axis=0)
    shuffles = [np.linalg.norm(tool - rng.permutation(path), axis=1).mean() for _ in range(200)]
    scores = tracking_scores(tool, path, target)
    assert scores["chance_error_cm"] == pytest.approx(100 * np.mean(shuffles), rel=0.01)
    still = tracking_scores(0 * path, path, target)
    assert still["tracking_error_cm"] == still["chance_error_cm"] == still["still_error_cm"]


def test_nothing_observed_depends_on_the_target():
    takes = []
    for speed in (0.02, 0.4):
        with open_env("pursuit", **LIGHT, subject="blank", task={"target_speed": speed}) as env:
            takes.append(steering(env, 120))
    for (one, _), (other, _) in zip(*takes, strict=True):
        np.testing.assert_equal(one, other)
    assert takes[0][-1][1]["mixture"] != takes[1][-1][1]["mixture"]


def test_the_user_pushes_towards_where_the_target_was():
    with open_env("pursuit", **LIGHT, task={"delay": 2, "target_speed": 0.3}) as env:
        seen = steering(env, 400)
    fields = [field_of(info["target"], each["robot"]["tool"]) for each, info in seen]
    errors = np.array([np.subtract(field["target"], field["tool"]) for field in fields])
    mixtures = [info["mixture"] for _, info in seen]
    pushes = np.array([(m["right"] - m["left"], m["hands"] - m["rest"]) for m in mixtures])
    likeness = {lag: np.sum(pushes[160:] * errors[160 - lag : 400 - lag]) for lag in range(160)}
    # Two seconds, less what the user foresees.
    assert 1.3 < max(likeness, key=likeness.get) / 40 < 2.1
    assert all(sum(each.values()) == pytest.approx(1) for each in mixtures)


@pytest.mark.parametrize(
    ("imagined", "way"),
    [("right", (1, 0)), ("left", (-1, 0)), ("hands", (0, 1)), ("rest", (0, -1))],
)
def test_each_class_moves_the_tool_its_way_on_the_screen_and_not_without_a_choice(imagined, way):
    with open_env("pursuit", **LIGHT) as env:
        observation, info = steering(env, 1)[0]
        controller, places = scenario.Follow(env.model, env.settings), []
        shares = {name: float(name == imagined) for name in env.classes}
        for choice, steps in ((None, 50), (imagined, 30)):
            for _ in range(steps):
                motion = controller.act(observation, twin.Belief(choice, shares))
                observation, _, _, _, info = env.step({"motion": motion})
            places.append(field_of(info["target"], observation["robot"]["tool"])["tool"])
    np.testing.assert_allclose(places[0], 0, atol=0.01)
    np.testing.assert_allclose(places[1] / np.linalg.norm(places[1]), way, atol=0.1)
    assert np.sign(observation["robot"]["tool"][1].round(2)) == -way[0]


@pytest.mark.parametrize("seed", range(5))
def test_the_target_keeps_to_its_square_and_its_speed(seed):
    own = scenario.Pursuit()
    own.model = build_model(settings_for("pursuit"))
    target = own.target(np.random.default_rng(seed), own.classes)
    path = (np.array([target.path(second) for second in range(900)]) - target.centre) / target.size
    assert np.abs(path).max() < 0.5 and not path[:, 0].any() and np.ptp(path[:, 1:], 0).min() > 0.6
    speed = np.linalg.norm(np.diff(path, axis=0), axis=1).mean()
    assert speed == pytest.approx(own.target_speed, rel=0.15)


def test_with_two_classes_the_target_moves_along_their_axis(tmp_path):
    mapping = {"task.mapping": "hands:left,feet:right"}
    twin.run_scenario("pursuit", **ORACLE | mapping, out=tmp_path / "run")
    (paths,) = paths_of(StoredRun(tmp_path / "run"))
    assert np.ptp(paths.tool[:, 0]) > 1 and np.abs([paths.target, paths.tool])[..., 1].max() < 0.3
    with pytest.raises(twin.TwinError, match="needs left and right, or hands and rest"):
        twin.run_scenario(
            "pursuit", **ORACLE, task={"mapping": "left:left,rest:rest"}, out=tmp_path / "no"
        )


def test_a_replay_takes_the_same_path_and_the_report_draws_it(tmp_path):
    brief = LIGHT | {"calibration.trials": 12, "task.cue": 2, "task.duration": 4, "trials": 2}
    first = twin.run_scenario("pursuit", **brief, out=tmp_path / "run")
    page = (first.folder / "report.html").read_text()
    assert f"{first.metrics['chance_error_cm']:.1f} cm by chance" in page and "Both paths" in page
    assert main(["replay", str(first.folder), "report=false", f"out={tmp_path / 'again'}"]) == 0
    assert summary_in(tmp_path / "again")["metrics"] == pytest.approx(first.metrics, abs=0.05)


def test_a_square_beyond_the_workspace_is_warned_of(caplog):
    with (
        caplog.at_level(logging.WARNING),
        gym.make("twin/Pursuit-v0", safety={"workspace_max": (1, 0.05, 1)}) as env,
    ):
        env.reset(seed=0)
    assert "leaves the workspace" in caplog.text


def test_it_runs_as_a_users_file_on_the_public_api(tmp_path):
    imports = [n for n in ast.parse(SOURCE).body if isinstance(n, ast.ImportFrom)]
    assert not [each for each in imports if each.module.startswith(("twin", "scenarios"))]
    (tmp_path / "mine.py").write_text(SOURCE)
    own = twin.run_scenario(str(tmp_path / "mine.py"), **ORACLE, out=tmp_path / "own")
    assert own.trials == twin.run_scenario("pursuit", **ORACLE, out=tmp_path / "ours").trials


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("intent(self, state): return {'up': 1}", "Give one of left, right"),
        ("intent(self, state): return {'left': 0.7, 'rest': 0.7}", "sum to at most 1"),
        ("intent(self, state): return {'left': float('nan')}", "not negative"),
        ("target(self, rng, classes): return None", "must return a twin.Target"),
        ("target(self, *_): return twin.Target(lambda s: (0, 0), (0, 0, 0), 1, 1)", "x, y and z"),
        ("target(self, *_): return twin.Target(print, (0, 0, 0), 1, 0)", r"line \d+.*`radius`"),
    ],
)
def test_a_mistake_in_a_steering_file_is_named(method, words, tmp_path):
    (tmp_path / "mine.py").write_text(f"{SOURCE}\n\nclass Mine(Pursuit):\n    def {method}\n")
    with pytest.raises(twin.TwinError, match=words):
        twin.run_scenario(str(tmp_path / "mine.py"), **LIGHT, out=tmp_path / "run")
