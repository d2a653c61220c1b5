"""Workers, signals and the clock."""

import ctypes
import signal
import subprocess
import venv
from contextlib import closing

import pytest

from tests.support.portable import WINDOWS, eventually, python
from twin import system
from twin.backends.worker import Worker
from twin.errors import DeviceFault, TwinError

on_windows = pytest.mark.skipif(not WINDOWS, reason="only Windows has this")

PARENT = """
import sys
from twin.backends.worker import Worker
sys.stdin.readline()
worker = Worker("watchdog", "tests.support.portable:outlive", sys.argv[1])
worker.greeting()
print(flush=True)
sys.stdin.readline()
"""

# Windows announces a closed terminal by starting a thread at CtrlRoutine.
INTERRUPTED = """
import ctypes, os, signal, sys, threading, time
from twin import system
if sys.argv[1] != "close":  # The tests may run under nohup.
    signal.signal(getattr(signal, sys.argv[1]), signal.SIG_DFL)
try:
    with system.termination_as_interrupt():
        try:
            if sys.argv[1] == "close":
                threading.Thread(target=ctypes.WinDLL("kernel32").CtrlRoutine, args=[2]).start()
            else:
                signal.raise_signal(getattr(signal, sys.argv[1]))
            while True:
                time.sleep(0.01)
        finally:
            time.sleep(0.3)
            print("saved", flush=True)
except KeyboardInterrupt:
    pass
"""


def start():
    return closing(Worker("calculator", "tests.support.portable:evaluate"))


def ask(worker, expression):
    worker.send(expression)
    return worker.receive()


@pytest.fixture(scope="module")
def worker():
    with start() as worker:
        yield worker


def test_the_clock_is_fine_and_shared_by_processes(worker):
    for _ in range(20):
        before, theirs, after = system.now(), ask(worker, "system.now()"), system.now()
        assert before < theirs < after


def test_a_message_larger_than_any_buffer_arrives_whole(worker):
    assert ask(worker, "bytes(range(256)) * 20_000") == bytes(range(256)) * 20_000


def test_a_wait_ends_at_its_time_or_with_a_message(worker):
    began = system.now()
    assert not worker.connection.poll(0.25) and system.now() - began >= 0.25
    assert system.readable([], -1) == system.readable([worker.connection], -1) == []
    worker.send("1")
    assert system.readable([worker.connection], 60) == [worker.connection]
    assert worker.receive() == 1


def test_a_worker_can_give_way_to_others(worker):
    ask(worker, "system.lower_priority()")
    if WINDOWS:
        priority = "ctypes.WinDLL('kernel32').GetPriorityClass(ctypes.c_void_p(-1))"
        assert ask(worker, priority) == subprocess.IDLE_PRIORITY_CLASS
    else:
        assert ask(worker, "os.nice(0)") >= 15


def test_a_workers_warnings_are_seen_and_its_death_is_a_fault(capfd):
    with start() as worker:
        ask(worker, "print('50 µV', file=sys.stderr, flush=True)")
        seen = []
        eventually(lambda: seen.append(capfd.readouterr().err) or "50 µV" in "".join(seen))
        worker.process.kill()
        with pytest.raises(DeviceFault, match="calculator has ended"):
            ask(worker, "time.sleep(60)")


def test_a_workers_error_arrives_though_it_left_a_message_unread():
    with closing(Worker("driver", "tests.support.portable:refuse")) as worker:
        worker.send("never read")
        worker.connection.poll(60)
        with pytest.raises(TwinError, match="No such device"):
            worker.receive()
    assert worker.process.returncode == 0


def test_the_last_message_before_closing_arrives(tmp_path):
    note = tmp_path / "note"
    with closing(Worker("clerk", "tests.support.portable:take_dictation", note)) as worker:
        worker.connection.poll(60)
        worker.send("the run has ended")
    assert note.read_text(encoding="utf-8") == "the run has ended"


def outlives(note, end, prepare=lambda parent: None, **options):
    with python("-c", PARENT, note, **options) as parent:
        prepare(parent)
        parent.stdin.write(b"\n")
        parent.stdin.flush()
        assert parent.stdout.readline(), parent.stderr.read()
        assert not note.exists()
        end(parent)
        parent.wait()
    eventually(note.exists)


def test_a_worker_outlives_its_killed_parent(tmp_path):
    outlives(tmp_path / "note", subprocess.Popen.kill)


@on_windows
def test_a_worker_outlives_the_job_that_its_parent_was_in(tmp_path):
    kernel = ctypes.WinDLL("kernel32")
    job, limits, extended = kernel.CreateJobObjectW(None, None), (ctypes.c_ulong * 36)(), 9
    limits[4] = 0x2000 | 0x800  # Its members die with it, but may break away.
    assert kernel.SetInformationJobObject(job, extended, limits, ctypes.sizeof(limits))

    def join(parent):
        assert kernel.AssignProcessToJobObject(job, int(parent._handle))

    outlives(tmp_path / "note", lambda _: kernel.TerminateJobObject(job, 1), join)


@on_windows
def test_a_worker_starts_from_a_virtual_environment_and_stays_in_it(tmp_path):
    venv.create(tmp_path, system_site_packages=True)
    script = (
        "from twin.backends.worker import Worker\n"
        "worker = Worker('calculator', 'tests.support.portable:evaluate')\n"
        "worker.send('sys.prefix, os.getpid()')\n"
        "print(worker.receive() == (__import__('sys').argv[1], worker.process.pid))"
    )
    with python("-c", script, tmp_path, executable=tmp_path / "Scripts/python.exe") as parent:
        assert parent.communicate() == (b"True\r\n", b"")


@pytest.mark.parametrize("how", ["SIGTERM", *(["SIGBREAK", "close"] if WINDOWS else ["SIGHUP"])])
def test_a_process_that_is_told_to_end_first_saves_its_work(how):
    with python("-c", INTERRUPTED, how) as process:
        said, errors = process.communicate(timeout=60)
    assert (said.strip(), errors) == (b"saved", b"")


def test_signals_are_left_as_they_were():
    earlier = signal.getsignal(signal.SIGTERM)
    with system.termination_as_interrupt():
        assert signal.getsignal(signal.SIGTERM) != earlier
    assert signal.getsignal(signal.SIGTERM) == earlier


def test_a_closed_pipe_ends_a_command_quietly():
    with python("-m", "twin", "list") as process:
        process.stdout.close()
        assert process.stderr.read() == b""
