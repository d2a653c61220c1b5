"""The drivers against their emulators, on the wall clock."""

import signal
import time

import numpy as np
import pytest
import pyxdf

import twin
from tests.support.runs import (
    HURRIED,
    SMALL,
    decisions,
    settings_for,
    summary_in,
    twin_process,
    words,
)
from twin.cli.main import main
from twin.launch import run
from twin.runs.operator import Operator
from twin.runs.stored import StoredRun
from twin.runs.watchers import Watcher

pytestmark = pytest.mark.realtime
# A shared test machine may stall the loop, which is not what these tests are about.
PATIENT = {
    "safety.max_lateness": 5,
    "safety.eeg_timeout": 5,
    "robot.max_missed_replies": 30,
    "report": False,
}
ORACLE = {"decoder": "oracle", **HURRIED, **PATIENT}


def moving_joints(folder):
    """Joint angles from the first step at which the arm is told to move."""
    robot = StoredRun(folder).series("robot")
    goals = robot.columns("tool_goal")
    return robot.columns("joints")[np.argmax(np.abs(goals - goals[0]).max(axis=1) > 1e-3) :]


def test_emulated_moves_the_disk_as_sim_does(tmp_path):
    simulated = twin.run_scenario("pick_place", trials=1, out=tmp_path / "sim", **ORACLE)
    emulated = twin.run_scenario(
        "pick_place", backend="emulated", trials=1, out=tmp_path / "emulated", **ORACLE
    )
    assert decisions(emulated) == decisions(simulated) == [("right", "right")]
    assert emulated.trials[0]["success"]
    ours, theirs = moving_joints(simulated.folder), moving_joints(emulated.folder)
    apart = np.abs(ours[:, None] - theirs).max(axis=2)
    assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) < 0.03


def test_a_decoder_from_sim_runs_on_lsl_and_replays_alike(tmp_path):
    idle = {"controller": "tests.runs.test_runner:Idle", "task.pause": "0,0", "task.cross": 0.5}
    twin.run_scenario("pick_place", trials=1, out=tmp_path / "sim", **SMALL, **idle)
    load = {"decoder.load": str(tmp_path / "sim"), "backend": "emulated", "trials": 2}
    live = twin.run_scenario("pick_place", out=tmp_path / "live", **SMALL | idle | load | PATIENT)
    assert live.status == "completed" and all(decoded for _, decoded in decisions(live))
    assert main(["replay", str(live.folder), f"out={tmp_path / 'again'}"]) == 0
    assert [
        (t["intended"], t["decoded"]) for t in summary_in(tmp_path / "again")["trials"]
    ] == decisions(live)


class Saboteur(Watcher):
    """Breaks a device while the arm moves, and times what follows."""

    def __init__(self, device, fault):
        self.device, self.fault, self.times = device, fault, {}

    def observed(self, runner, observation, info):
        env = runner.env
        if observation["time"] != 1.5:
            return
        for owner, name in (
            (env.rig.robot, "read"),
            (env.rig.robot, "command"),
            (env.rig.camera, "check"),
            (env.cell._watchdog, "check_freshness"),
            (env.cell.feed, "pull"),
        ):
            self.note_failure(owner, name)
        bus, send = env.rig.robot._bus, env.rig.robot._bus.sync_write

        def noting_send(*arguments):
            if "detected" in self.times:
                self.times.setdefault("stop sent", time.monotonic())
            send(*arguments)

        bus.sync_write = noting_send
        self.times["injected"] = time.monotonic()
        if self.device == "stream":
            env.eeg._worker.process.kill()
        elif self.device == "amplifier":
            env.cell.feed.cut()
        else:
            env.rig.emulation.inject(self.device, self.fault)

    def note_failure(self, owner, name):
        method = getattr(owner, name)

        def noting(*arguments):
            try:
                return method(*arguments)
            except twin.SafetyStop:
                self.times.setdefault("detected", time.monotonic())
                raise

        setattr(owner, name, noting)


@pytest.mark.parametrize(
    ("device", "fault", "reason"),
    [
        ("stream", "killed", "EEG"),
        ("amplifier", "silent", "EEG is stale"),
        ("robot", "unplugged", "/dev/"),
        ("robot", "corrupt", "corrupt"),
        ("robot", "late", "baud"),
        ("robot", "overload:2", "overload"),
        ("camera", "frozen", "camera"),
    ],
)
def test_a_fault_stops_the_arm_at_once(device, fault, reason, tmp_path):
    saboteur = Saboteur(device, fault)
    usual = {
        key: value for key, value in ORACLE.items() if device == "robot" or "eeg_timeout" not in key
    }
    settings = settings_for(backend="emulated", trials=1, out=tmp_path, **usual)
    result = run(settings, Operator(), [saboteur])
    assert result.exit_status == 3 and reason in summary_in(tmp_path)["stop_reason"]
    times = saboteur.times
    assert times["stop sent"] - times["detected"] < 0.1
    if device in ("stream", "amplifier"):
        assert times["detected"] - times["injected"] < 0.5
    assert StoredRun(tmp_path).eeg.data.shape[1] > 250


@pytest.fixture(scope="module")
def served():
    """The addresses of `twin emulate ax18a` in another process."""
    with twin_process("emulate", "ax18a") as emulator:
        yield [emulator.stdout.readline().strip() for _ in range(2)]
        emulator.terminate()
        assert emulator.wait(20) == 0


def real_run(served, out, *more):
    return [
        "run",
        "scenario=pick_place",
        "--backend",
        "real",
        "eeg=synthetic",
        *served,
        *words(ORACLE),
        f"out={out}",
        *more,
    ]


def test_real_needs_addresses_and_consent(served, tmp_path, capsys, monkeypatch):
    assert main(real_run([], tmp_path, "--yes")) == 2
    assert main(real_run(served[:1], tmp_path, "--yes")) == 2
    assert main(real_run(served, tmp_path)) == 2
    errors = capsys.readouterr().err.splitlines()
    assert all(
        hint in line
        for hint, line in zip(("robot.address", "camera.address", "--yes"), errors, strict=True)
    )

    class Refusing:
        isatty, readline = lambda: True, lambda: "no\n"

    monkeypatch.setattr("sys.stdin", Refusing)
    monkeypatch.setattr("hardware.ax18a.driver.AX18ADriver.enable", lambda _: pytest.fail("armed"))
    assert main(real_run(served, tmp_path)) == 130


def test_doctor_checks_everything_and_arms_nothing(served, capsys, monkeypatch):
    monkeypatch.setattr("hardware.ax18a.bus.Bus.write", lambda *_: pytest.fail("wrote"))
    monkeypatch.setattr("hardware.ax18a.bus.Bus.sync_write", lambda *_: pytest.fail("wrote"))
    assert main(["doctor", "scenario=pick_place", *served]) == 0
    printed = capsys.readouterr().out
    assert "All markers are in view" in printed and "could be armed" in printed
    assert main(["doctor", "robot=ax18a", "robot.address=/nonexistent/port"]) == 2


def test_real_judges_success_from_the_camera(served, tmp_path):
    assert main(real_run(served, tmp_path, "--yes", "trials=1", "expect.min.task_success=1")) == 0
    assert summary_in(tmp_path)["backend"] == "real"
    stored = StoredRun(tmp_path, with_camera=True)
    assert "disk" in stored.entries("seen")[-1]["positions"] and not stored.has("poses")
    assert len(stored.frames) > 10 and stored.entries("camera")[0]["turns"] == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_a_run_that_opens(number, served, tmp_path):
    with twin_process(*real_run(served, tmp_path, "--yes", "task.baseline=60")) as process:
        recording = tmp_path / "recording.xdf"
        while process.poll() is None and not (
            recording.exists() and recording.stat().st_size > 60_000
        ):
            time.sleep(0.005)
        grown_at = time.monotonic()
        recorded = StoredRun(tmp_path).eeg.data.shape[1] / 250
        time.sleep(1.7)
        process.send_signal(number)
        passed = time.monotonic() - grown_at
        errors = process.communicate(timeout=30)[1]
    assert (
        process.returncode == (-9 if number == signal.SIGKILL else 130)
        and "Traceback" not in errors
    )
    eeg = next(s for s in pyxdf.load_xdf(recording)[0] if s["info"]["type"] == ["EEG"])
    assert len(eeg["time_stamps"]) / 250 > recorded + passed - 1
    assert summary_in(tmp_path)["status"] == "interrupted"
    assert main(["report", str(tmp_path)]) == 0


@pytest.mark.parametrize("scenario", ["handover", "center_out"])
def test_the_iiwas_scenarios_run_through_the_fri_emulator(scenario, tmp_path):
    patient = {key: value for key, value in PATIENT.items() if not key.startswith("robot.")}
    brief = {"task.baseline": 0, "task.cross": 0, "task.cue": 1} if scenario == "handover" else {}
    result = twin.run_scenario(
        scenario, backend="emulated", decoder="oracle", trials=1, out=tmp_path, **patient | brief
    )
    assert result.status == "completed", result.summary["stop_reason"]
    assert result.summary["robot"] == "kuka_iiwa7" and result.trials[0]["success"]
