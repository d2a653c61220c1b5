"""A lab's own driver: how it is named, what twin does about its mistakes, and the checker."""

import sys
import textwrap
from contextlib import closing

import numpy as np
import pytest
import yaml

import twin
from tests.support.runs import HURRIED, words
from twin import system
from twin.backends.devices import open_robot
from twin.backends.rig import build_model
from twin.cli.main import main
from twin.settings.loading import load_settings

GOOD = """
import numpy as np
import twin
from twin import system

class Good(twin.ArmDriver):
    cut = False
    def __init__(self, address, joints, gain=1.0, wired=True, label="a"):
        self.given = address, joints, gain, wired, label
        self.joints, self.gripper = np.array([0, 0.5, 0, -1.4, 0, 1.2, 0]), 0.0
        type(self).last = self
    def truth(self):
        return self.joints
    def read(self):
        if self.cut:
            raise twin.DeviceFault("Gone.")
        return twin.ArmState(self.truth(), self.gripper)
    def command(self, command):
        self.joints, self.gripper = command.joints, command.gripper
    def hold(self):
        pass
"""
FLAWS = {
    "A4 reads -80.214, and its limit": """
        def read(self): return twin.ArmState(np.degrees(self.joints), 0)""",
    "Enabling moves nothing.*A4 went to 0.000": """
        def enable(self): self.joints = np.zeros(7)""",
    "Each joint goes where.*A[12] stays at": """
        def command(self, c): self.joints = c.joints - [0.02, -0.02, 0, 0, 0, 0, 0]""",
    "less than a step, also in motion.*they take 40 ms": """
        def command(self, c): super().command(c); system.sleep_until(system.now() + 0.04)""",
    "A hold stops the arm.*ran on": """
        def hold(self): self.joints = self.joints + 0.2""",
    "stands when commands cease": """
        speed = at = 0
        def command(self, c):
            self.speed, self.at = (c.joints - self.joints) / 0.025, system.now()
            super().command(c)
        def truth(self): return self.joints + self.speed * (system.now() - self.at - 0.025)
        def hold(self): self.speed = 0""",
    "gripper closes.*reads 0.00 when sent to 1": """
        def command(self, c): self.joints = c.joints""",
    "keeps the grip.*opened to 0.00": """
        def hold(self): self.gripper = 0""",
    "A lost link is a DeviceFault": """
        def read(self): return twin.ArmState(self.joints, self.gripper)""",
    r"never raise.*ZeroDivisionError in .*driver.py, line \d+": """
        def close(self): 1 / 0""",
}


def write(folder, more=""):
    path = folder / "driver.py"
    body = textwrap.indent(textwrap.dedent(more), "    ")
    path.write_text(GOOD + (f"class Flawed(Good):{body}\n" if more else ""), encoding="utf-8")
    return str(path)


def newest(path):
    module = [m for m in list(sys.modules.values()) if getattr(m, "__file__", "") == path][-1]
    return getattr(module, "Flawed", module.Good).last


def connect(path, **more):
    robot = {"name": "kuka_iiwa7", "driver": path, "address": "here", **more}
    settings = load_settings({"robot": robot})
    return closing(open_robot(build_model(settings), settings))


@pytest.fixture
def check(monkeypatch):
    """The checker, on a clock that never waits."""
    clock = [0.0]
    monkeypatch.setattr(system, "now", lambda: clock[0])
    monkeypatch.setattr(system, "sleep_until", lambda t: clock.__setitem__(0, max(t, clock[0])))

    def run(path, move=True, **more):
        more["cut_link"] = lambda: setattr(newest(path), "cut", True)
        return twin.check_driver("kuka_iiwa7", driver=path, address="here", move=move, **more)

    return run


def test_a_good_driver_keeps_every_promise(check, tmp_path):
    assert len(check(write(tmp_path))) == 11


@pytest.mark.parametrize("said", FLAWS)
def test_the_checker_names_each_flaw(check, tmp_path, said):
    with pytest.raises(twin.TwinError, match=said):
        check(write(tmp_path, FLAWS[said]))


def test_the_checker_commands_nothing_unless_it_may_move(check, tmp_path):
    path = write(tmp_path, "\ndef enable(self): 1 / 0\ndef command(self, c): 1 / 0")
    assert len(check(path, move=False)) == 5


def test_the_true_joints_show_a_wrong_sign(check, tmp_path):
    path, calls = write(tmp_path), []

    def truth():
        calls.append(None)
        joints = newest(path).joints if calls[1:] else np.array([0, 0.5, 0, -1.4, 0, 1.2, 0])
        return joints * [1, 1, -1, 1, 1, 1, 1]

    with pytest.raises(twin.TwinError, match="A3 stays at -"):
        check(path, true_joints=truth)


def test_options_take_the_types_of_their_defaults(tmp_path):
    path = write(tmp_path)
    with connect(path, options={"gain": "2", "wired": "false", "label": 7}):
        names = tuple(f"A{number}" for number in range(1, 8))
        assert newest(path).given == ("here", names, 2.0, False, "7")
    with pytest.raises(twin.TwinError, match="Did you mean 'gain'"):
        connect(path, options={"gian": 2})
    with pytest.raises(twin.TwinError, match=r"robot.options.gain: 'x'"):
        connect(path, options={"gain": "x"})


def test_it_can_be_named_by_module_too(tmp_path, monkeypatch):
    write(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    with connect("driver:Good") as arm:
        assert arm.read().joints[1] == 0.5
    del sys.modules["driver"]
    with pytest.raises(twin.TwinError, match=r"subclass of twin\.ArmDriver"):
        connect("os:getcwd")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x = 1", r"driver.py: it defines no subclass of twin.ArmDriver"),
        ("import twin\nclass A(twin.ArmDriver): pass", "A lacks `command`"),
        ("def (", "driver.py, line 1: SyntaxError"),
        (GOOD + "class A(Good): pass\nclass B(Good): pass", "A and B. Keep one driver"),
        (GOOD + "class A(Good):\n def __init__(s, a, j): open('/no/port')", "connecting to here"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, said):
    (path := tmp_path / "driver.py").write_text(text, encoding="utf-8")
    with pytest.raises(twin.TwinError, match=said):
        connect(str(path))


@pytest.mark.parametrize(
    ("state", "said"),
    [
        ("None", "must return a twin.ArmState"),
        ("twin.ArmState([0] * 6, 0)", "7 finite joints"),
        ("twin.ArmState([np.nan] * 7, 0)", "7 finite joints"),
        ("twin.ArmState([0] * 7, 85)", "gripper from 0"),
        ("(_ for _ in ()).throw(twin.TwinError('Hot.'))", "Hot"),
        ("{}['x']", r"KeyError in .*driver.py, line"),
    ],
)
def test_a_bad_reading_is_a_stop(tmp_path, state, said):
    path = write(tmp_path, f"\ndef read(self): return {state}")
    with connect(path) as arm, pytest.raises(twin.DeviceFault, match=said):
        arm.read()


def test_a_failure_to_enable_is_followed_by_a_hold(tmp_path):
    path = write(tmp_path, "\ndef enable(self): 1 / 0\ndef hold(self): self.held = True")
    with connect(path) as arm, pytest.raises(twin.DeviceFault, match="while enabling"):
        arm.enable()
    assert newest(path).held


def test_no_bad_command_reaches_it(tmp_path):
    with connect(path := write(tmp_path)) as arm:
        with pytest.raises(twin.SafetyStop, match="before it was enabled"):
            arm.command(twin.ArmState(np.zeros(7), 0))
        arm.enable()
        with pytest.raises(twin.SafetyStop, match="not finite"):
            arm.command(twin.ArmState(np.full(7, np.nan), 0))
        arm.command(twin.ArmState(np.full(7, 9.0), 2))
        assert newest(path).joints.max() < np.pi and newest(path).gripper == 1


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"backend": "emulated"}, "no emulator"),
        ({"scenario": "teleop", "robot": "go1"}, "is for arms"),
        ({"robot.driver": "ros"}, "Did you mean 'ros2'"),
        ({"robot.driver": "kinova_gen3"}, "Unknown robot.driver"),
        ({"robot.port": 1}, "Unknown setting"),
    ],
)
def test_settings_that_do_not_suit_it_are_refused(given, said):
    usual = {"scenario": "pick_place", "robot": "kuka_iiwa7", "robot.driver": "absent.py"}
    with pytest.raises(twin.TwinError, match=said):
        load_settings(usual | given)


def test_a_stored_run_never_imports_its_driver(tmp_path, capsys):
    (driver := tmp_path / "driver.py").write_text("raise SystemExit('imported')", encoding="utf-8")
    run, robot = tmp_path / "run", {"robot.driver": driver, "robot.options.gain": 2}
    given = {"scenario": "pick_place", "decoder": "oracle", "trials": 1, "report": False}
    assert main(["run", *words(given | HURRIED | robot), f"out={run}"]) == 0
    assert main(["replay", str(run), f"out={tmp_path / 'again'}"]) == 0
    stored = yaml.safe_load((run / "settings.yaml").read_text(encoding="utf-8"))
    stored["robot"]["address"] = "here"
    (run / "settings.yaml").write_text(yaml.safe_dump(stored), encoding="utf-8")
    capsys.readouterr()
    for command in (["replay", str(run), "real"], ["doctor", f"scenario={run / 'settings.yaml'}"]):
        assert main(command) == 2
        assert "name it again" in capsys.readouterr().err
    assert main([*command, f"robot.driver={driver}"]) == 2
    assert "imported" in capsys.readouterr().out


@pytest.mark.realtime
def test_a_run_goes_through_it_and_stops_on_its_mistake(tmp_path):
    fails = """
        moves = 0
        def command(self, c):
            self.moves += not np.array_equal(c.joints, self.joints)
            assert self.moves < 20, "overheated"
            super().command(c)
        def hold(self): self.held = True"""
    robot = {"name": "kuka_iiwa7", "driver": (path := write(tmp_path, fails)), "address": "here"}
    result = twin.run_scenario(
        "center_out",
        yes=True,
        backend="real",
        robot=robot,
        eeg="synthetic",
        decoder="oracle",
        report=False,
        out=tmp_path / "run",
        safety={"max_lateness": 10},
    )
    assert result.exit_status == 3 and "overheated" in result.summary["stop_reason"]
    assert newest(path).held
