"""scenario=FILE.py, as its author would use it and get it wrong."""

import re
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import twin
from tests.support.runs import HURRIED, SMALL, open_env, summary_in, words
from twin import registry
from twin.cli.main import main
from twin.sweeps.plan import plan
from twin.sweeps.store import Store
from twin.sweeps.work import run_job

QUICK = HURRIED | {"eeg.montage": "unicorn8", "decoder": "oracle", "report": False, "trials": 1}
DOCS = Path(__file__).parents[2] / "docs" / "own-scenario.md"
SORTING = re.search(r"```python\n(.*?)```", DOCS.read_text(encoding="utf-8"), re.S)[1]
STEERING = """
import twin

class Slide(twin.Controller):
    def act(self, observation, belief):
        return [0, {"left": 0.2, "right": -0.2}.get(belief.choice, 0), 0, 0]

class Tracking(twin.Scenario):
    classes, controller, paradigm, needs = ("left", "right", "rest"), Slide, "continuous", "arm"
    defaults = {"task": {"cue": 4, "baseline": 0}, "eeg.montage": "unicorn8"}
    metrics = ("error_mm",)
    goal: float = 0.1

    def layout(self, rng):
        return {"mark": twin.Thing((0.45, self.goal), (0.04, 0.04, 0.001), (1, 0, 0), "goal")}

    def intent(self, state):
        gap = state.positions["mark"][1] - state.tool[1]
        return "rest" if abs(gap) < 0.02 else "left" if gap > 0 else "right"

    def error_mm(self, intent, state):
        return 1000 * abs(state.positions["mark"][1] - state.tool[1])

    def success(self, intent, state):
        return self.error_mm(intent, state) < 20
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text=SORTING, name="mine.py", encoding="utf-8"):
        Path(name).write_text(text, encoding=encoding)
        return name

    return write


def test_a_new_scenario_runs_and_is_never_overwritten(write, capsys):
    assert main(["new", "scenario", "My Task.py"]) == 0
    settings = QUICK | {"trials": 3, "expect.max.error_mm": 10, "expect.min.task_success": 1}
    assert main(["run", "scenario=My Task.py", *words(settings)]) == 0
    [run] = Path("runs").glob("My Task-*")
    assert {trial["intended"] for trial in summary_in(run)["trials"]} == {"left", "right", "rest"}
    assert main(["new", "scenario", "My Task.py"]) == main(["new", "scenario"]) == 2
    assert "exists already" in capsys.readouterr().err


def test_the_wrong_choice_is_executed_and_fails(write):
    contrary = SORTING.replace("seen[choice]", 'seen["left" if choice == "right" else "right"]')
    [trial] = twin.run_scenario(write(contrary), **QUICK).trials
    assert trial["decoded"] == trial["intended"] and not (trial["success"] or trial["executed"])


def test_a_trial_waits_for_an_arm_that_is_slow_to_set_out(write):
    late = SORTING.replace("if choice:", "yield from [[0, 0, 0, 0]] * 60\n        if choice:")
    assert twin.run_scenario(write(late), **QUICK, robot="kuka_iiwa7").trials[0]["success"]


@pytest.mark.parametrize("goal", [0.08, -0.08])
def test_a_continuous_scenario_steers_from_what_the_user_sees(write, goal):
    result = twin.run_scenario(
        write(STEERING), decoder="oracle", trials=1, report=False, task={"goal": goal}
    )
    assert result.trials[0]["success"] and result.metrics["error_mm"] < 20


def test_it_is_a_gymnasium_environment(write):
    with gymnasium.make("twin/Scenario-v0", scenario=write(STEERING)) as env:
        check_env(env.unwrapped, skip_render_check=True)


def test_a_fixed_thing_reaches_the_guard(write):
    wall = '"wall": twin.Thing((0.45, 0.2), (0.3, 0.02, 0.7), (0.5, 0.5, 0.5), "fixed"), "mark":'
    with open_env(write(STEERING.replace('{"mark":', "{" + wall))) as env:
        env.reset(seed=0)
        for _ in range(100):
            observation = env.step({"motion": np.array([0, 1, 0, 0])})[0]
        assert 0.03 < observation["robot"]["tool"][1] < 0.19
        assert not env.rig.world.bullet.getContactPoints(env.rig.scene._bodies["wall"])


def test_a_stored_run_imports_nothing_until_the_file_is_named_again(write, monkeypatch, capsys):
    file = write(f"open('imported', 'w').close()\n{STEERING}")
    small = SMALL | {"task.cue": 2.5, "task.pause": 0.5, "trials": 1}
    first = twin.run_scenario(file, out="run", **small)
    Path("imported").unlink()
    write(Path(file).read_text() + "# A text that has not been run yet.")
    monkeypatch.setattr(registry, "_scenario_files", {})
    assert main(["report", "run"]) == 0
    assert main(["replay", "run"]) == main(["run", "scenario=run/settings.yaml"]) == 2
    assert capsys.readouterr().err.count("twin replay RUN scenario=mine.py") == 2
    assert not Path("imported").exists() and Path("run/report.html").exists()
    shutil.move(file, "moved.py")
    assert main(["replay", "run", "scenario=moved.py", "out=again"]) == 0
    assert summary_in(Path("again"))["trials"][0] == pytest.approx(first.trials[0], abs=0.1)


def test_a_stored_name_is_never_taken_for_a_module():
    with pytest.raises(twin.TwinError, match="Unknown scenario"):
        registry.load("scenario", "os:getcwd", "task")


def test_a_yaml_file_extends_it_and_an_edit_is_taken_up(write):
    Path("lab").mkdir()
    write("extends: mine.py\ntask: {cue: 3}", "lab/slow.yaml")
    for goal, encoding in ((0.1, "utf-8-sig"), (0.2, "utf-16")):
        write(STEERING.replace("= 0.1", f"= {goal}"), "lab/mine.py", encoding)
        with open_env("lab/slow.yaml") as env:
            assert (env.settings.task.goal, env.settings.task.cue) == (goal, 3)


def test_the_real_scene_judges_by_the_camera(write):
    with open_env(write()) as env:
        truth = env.reset(seed=0)[1]["scene"]["positions"]
        kind = registry.load("scenario", env.settings.scenario, "real_scene")
        seen = kind(env.rig.camera, env.model, env.settings).survey()["positions"]
    assert max(np.linalg.norm(seen[name] - truth[name]) for name in truth) < 0.005


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def plan(self):", "def plan(self)", r"mine.py, line 5: SyntaxError"),
        ("import twin", "import twine_", r"line 1: ModuleNotFoundError"),
        ("import twin", "raise SystemExit", r"line 1: SystemExit"),
        ("import twin", "import twin; twin.run_scenario(__file__)", "line 1: it runs itself"),
        ("(twin.Scenario)", "", "no subclass of twin.Scenario"),
        ("class Carry", "class Two(twin.Scenario): ...\nclass Carry", "Sorting and Two"),
        ("def success", "def sucess", "Did you mean `success`"),
        ("    controller = Carry", "", "lacks `controller`"),
        ("= Carry", "= 'Carry'", "subclass of twin.Controller"),
        ("def plan", "def go", "Carry lacks `plan`"),
        ('("left", "right")', '"left"', "two or more names"),
        ('("left", "right")', '("left", "tongue")', "tongue"),
        ("= Carry", "= Carry; paradigm = 'cue'", "Did you mean 'cued'"),
        ("= Carry", "= Carry; defaults = {'robot.orientatio': True}", "'robot.orientation'"),
        ("= Carry", "= Carry; defaults = {'robot': 'go1'}", "needs an arm"),
        ("= Carry", "= Carry; cue: float = 3", "task.cue is a setting already"),
        ("= Carry", "= Carry; metrics = ('speed',)", r"Add speed\(self"),
        ("= Carry", "= Carry; metrics = ('accuracy',)", "twin's own names"),
        ("= Carry", "= Carry; metrics = ('a',); a = lambda *_: 'far'", "one number or None"),
        ("= Carry", "= Carry; intent = lambda *_: 'feet'", "intent.. gave 'feet'"),
        ("(1, 0, 0)", "(255, 0, 0)", r"line 21: .*from 0 to 1"),
        ('kind="goal"', 'kind="gaol"', "Did you mean 'goal'"),
        ("(0.5, 0.2)", "(5, 0.2)", "'left' .* off this arm's table"),
        ("(0.5, rng", "(0.05, rng", "'block' and the arm's base"),
        ("(0.03, 0.03, 0.03)", "rng.uniform(0.02, 0.03, 3)", "another 'block' than before"),
        ("return {", "{", "must return things by name"),
        ('on("block"', 'on("blok"', r"line 27: Unknown thing 'blok'. Did you mean 'block'"),
        ("return state", "state", "True or False, not None"),
    ],
)
def test_a_mistake_is_named_before_anybody_calibrates(write, old, new, message):
    assert old in SORTING
    with (
        pytest.raises(twin.TwinError, match=message),
        open_env(write(SORTING.replace(old, new)), **{"eeg.montage": "unicorn8"}) as env,
    ):
        env.start(0)
        env.begin_stage(calibrating=True)


def test_a_sweep_runs_it_and_is_not_resumed_after_an_edit(write):
    common = {"scenario": write(STEERING), "decoder": "oracle", "trials": "1"}
    axes = {"task.goal": ["0.05"]}
    [job] = jobs = plan(common, axes)
    outcome = run_job(job)
    Store(Path("sweep"), common, jobs).add(job, outcome)
    assert outcome["metrics"]["error_mm"] < 20
    assert not Store(Path("sweep"), common, plan(common, axes)).unfinished()
    write(STEERING.replace("< 20", "< 2"))
    assert "has changed" in run_job(job)["stop_reason"]
    with pytest.raises(twin.TwinError, match="has changed"):
        Store(Path("sweep"), common, plan(common, axes))


@pytest.mark.realtime
def test_the_emulators_processes_build_the_same_scene(write):
    run = {"backend": "emulated", "decoder": "oracle", "trials": 1, "report": False}
    result = twin.run_scenario(write(STEERING), **run, task={"goal": -0.08, "pause": 0.5})
    assert result.status == "completed" and result.metrics["error_mm"] < 40
