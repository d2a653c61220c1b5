"""The drivers on a Windows Python. The emulators and their physics run here, outside Wine."""

import json
import os
import socket
from contextlib import ExitStack, closing, contextmanager

import pytest

from hardware.go1.protocol import HighCmd
from hardware.kinova_gen3.protocol import Call
from tests.support.arms import EmulatedArm
from tests.support.go1 import Served
from tests.support.portable import eventually
from tests.support.wine import HOME, wine
from twin import system

# The first start of a worker compiles all that it imports.
PATIENCE = 120


@contextmanager
def controller(name, settings, ending="killed"):
    """Gives a function that waits while it runs, and ends it in that way on leaving."""
    arguments = ["-m", "tests.support.controller", json.dumps(settings | {"name": name})]
    with ExitStack() as stack:
        terminal, options = None, {}
        if ending == "terminal closed":
            terminal, its_end = os.openpty()
            options = {"stdin": its_end, "stdout": its_end}
            options["preexec_fn"] = lambda: os.login_tty(os.dup(0))
        process = stack.enter_context(wine(*arguments, **options))
        stack.callback(process.kill)

        def until(condition):
            eventually(lambda: condition() or process.poll() is not None, PATIENCE)
            assert process.poll() is None, process.stderr.read().decode("cp1252")

        yield until
        if terminal is None:
            process.stdin.write(b"\n")
            process.stdin.flush()
        else:
            os.close(its_end)
            os.close(terminal)
        assert process.wait(PATIENCE) != 0


@pytest.mark.parametrize("ending", ["killed", "terminal closed"])
def test_the_go1_stands_once_its_controller_has_gone(ending):
    with closing(Served()) as served:
        with controller("go1", served.settings.model_dump(), ending) as until:
            until(lambda: served.emulator.obeying.velocity[0] > 0.29 and served.walks())
        # The emulator keeps its last velocity for ever, so only the watchdog can have done this.
        eventually(lambda: served.stands() and served.emulator.obeying == HighCmd(), 10)


@pytest.mark.parametrize("ending", ["killed", "terminal closed"])
def test_the_gen3_is_stopped_once_its_controller_has_gone(ending):
    with ExitStack() as stack:
        bench = EmulatedArm(stack, "kinova_gen3")
        with controller("kinova_gen3", bench.reach(timeout=2).model_dump(), ending) as until:
            until(lambda: bench.joints()[0] > bench.model.home[0] + 0.1)
        # Not by the arm's own timeout: the watchdog also logs out.
        goodbye = [Call.STOP, Call.CLOSE_SESSION, Call.CLOSE_SESSION]
        eventually(lambda: list(bench.emulator.calls)[-3:] == goodbye, 10)
        assert not bench.emulator.arm.speeds.any()
        bench.at_rest()


def test_the_iiwa_follows_and_then_rests():
    with ExitStack() as stack:
        bench = EmulatedArm(stack, "kuka_iiwa7")
        with controller("kuka_iiwa7", bench.reach().model_dump()) as until:
            until(lambda: bench.joints()[0] > bench.model.home[0] + 0.1)
        bench.at_rest()


def test_an_iiwa_that_never_speaks_does_not_keep_a_dead_runs_port():
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]

    def is_free():
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                return False
        return True

    robot = {"name": "kuka_iiwa7", "address": "127.0.0.1", "port": port, "connect_timeout": 100}
    with wine("-m", "tests.support.controller", json.dumps(robot)) as process:
        try:
            assert b"Start it now" in process.stderr.readline() and not is_free()
        finally:
            process.kill()
    eventually(is_free, 30)


@pytest.mark.parametrize("through", ["COM3", "socket"])
def test_the_ax18a_follows(monkeypatch, through):
    monkeypatch.setattr(system, "has_serial_ptys", lambda: through == "COM3")
    with ExitStack() as stack:
        bench = EmulatedArm(stack, "ax18a")
        settings = bench.reach().model_dump()
        if through == "COM3":
            (port := HOME / "prefix/dosdevices/com3").unlink(missing_ok=True)
            port.symlink_to(settings["address"])
            stack.callback(port.unlink)
            settings["address"] = through
        with controller("ax18a", settings) as until:
            until(lambda: bench.joints()[0] > bench.model.home[0] + 0.1)
        bench.at_rest()
