"""Clocks, signals and processes: all that differs between Linux, macOS and Windows.

No other module names what one of the three lacks, and tests/test_portability.py sees to that.
"""

import ctypes
import io
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any, Protocol

now = time.perf_counter
"""Seconds on a clock that all processes share. On Windows, `time.monotonic` ticks at 15.6 ms."""

# A kill, a closed terminal, and Windows' Ctrl-Break.
_TERMINATIONS = ("SIGTERM", "SIGHUP", "SIGBREAK")
# macOS would give 8 kB, and one picture would then hold up its sender.
_CHANNEL_BYTES = 256 * 1024


class Selectable(Protocol):
    def fileno(self) -> int: ...


def sleep_until(moment: float) -> None:
    time.sleep(max(0.0, moment - now()))


def readable(sources: Sequence[Selectable], timeout: float) -> list[Any]:
    """Wait for sockets or workers' connections. Windows can wait for nothing else in this way."""
    if not sources:
        time.sleep(max(0.0, timeout))
        return []
    return select.select(sources, [], [], max(0.0, timeout))[0]


@cache
def sharpen_timers() -> None:
    """Make this process's waits end within a millisecond, where Windows would take 15.6."""
    if sys.platform == "win32":
        ctypes.WinDLL("winmm").timeBeginPeriod(1)
        # Windows 11 ignores that, and slows the process, unless it has a window or opts out.
        power_throttling, version, speed_and_timers, off = 4, 1, 0x1 | 0x4, 0
        state = (ctypes.c_ulong * 3)(version, speed_and_timers, off)
        with suppress(AttributeError):
            ctypes.WinDLL("kernel32").SetProcessInformation(
                ctypes.c_void_p(-1), power_throttling, state, ctypes.sizeof(state)
            )


def lower_priority() -> None:
    """Let every other process go first."""
    if sys.platform == "win32":
        this_process = ctypes.c_void_p(-1)
        ctypes.WinDLL("kernel32").SetPriorityClass(this_process, subprocess.IDLE_PRIORITY_CLASS)
    elif hasattr(os, "nice"):
        os.nice(15)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _terminations() -> list[signal.Signals]:
    return [getattr(signal, name) for name in _TERMINATIONS if hasattr(signal, name)]


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def heed_ctrl_c() -> None:
    """A shell starts background jobs deaf to it, but a robot must stop on it there too."""
    if _in_main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if sys.platform == "win32":
            ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(None, False)


def on_termination(action: Callable[[], object]) -> None:
    """For a worker: call this, instead of dying, on any signal that asks it to end."""
    for number in (signal.SIGINT, *_terminations()):
        signal.signal(number, lambda *_: action())


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """A polite kill or a closed terminal raises KeyboardInterrupt, as Ctrl-C does."""

    def interrupt(number: int, _: object) -> None:
        raise KeyboardInterrupt(f"Interrupted by {signal.Signals(number).name}.")

    with ExitStack() as stack:
        if _in_main_thread():
            stack.enter_context(_closed_terminal_as_break())
            for number in _terminations():
                if signal.getsignal(number) != signal.SIG_IGN:  # As it is under nohup.
                    stack.callback(signal.signal, number, signal.signal(number, interrupt))
        yield


@contextmanager
def _closed_terminal_as_break() -> Iterator[None]:
    """Windows ends a process as soon as its handler returns, and after 5 s at the latest."""
    if sys.platform != "win32":
        yield
        return
    done, first_closing_event = threading.Event(), 2

    def handle(event: int) -> bool:
        if event < first_closing_event:
            return False
        signal.raise_signal(signal.SIGBREAK)
        return done.wait()

    handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(handle)
    install = ctypes.WinDLL("kernel32").SetConsoleCtrlHandler
    install(handler, True)
    try:
        yield
    finally:
        done.set()
        install(handler, False)


def narrow_path(path: Path) -> str:
    """For C libraries, which on Windows cannot open a folder such as C:\\Users\\Zoë."""
    if sys.platform == "win32" and not str(path.parent).isascii():
        short = ctypes.create_unicode_buffer(32768)
        if ctypes.WinDLL("kernel32").GetShortPathNameW(str(path.parent), short, len(short)):
            return str(Path(short.value, path.name))
    return str(path)


def set_variable(name: str, value: str | None) -> None:
    """Set or unset one for every library. On Windows, OpenCV's FFmpeg reads a copy of its own."""
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value
    if sys.platform == "win32":
        ctypes.CDLL("msvcrt")._wputenv(f"{name}={value or ''}")


def has_serial_ptys() -> bool:
    """Windows has no pseudo-terminals, and those of macOS refuse a servo's baud rate."""
    return sys.platform == "linux" and hasattr(os, "openpty")


def open_serial_pty() -> tuple[int, int, str]:
    """The device's end, which never blocks, and the port's end and name."""
    if sys.platform == "win32":
        raise OSError("Windows has no pseudo-terminals")
    import tty

    device, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(device, False)
    return device, port, os.ttyname(port)


def claim_port(listener: socket.socket) -> None:
    """Before binding: take over a port that was just left, but never share one that is in use."""
    if sys.platform == "win32":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
    else:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)


def start_detached(
    arguments: Sequence[str], variables: Mapping[str, str]
) -> tuple["subprocess.Popen[bytes]", socket.socket]:
    """Start Python, and give a socket whose other end it gets from `socket_to_parent`.

    The child outlives this process and its terminal, and hears no Ctrl-C. It learns of their end
    from the socket alone, and so can still stop a robot.
    """
    ours, theirs = _socket_pair()
    for end in (ours, theirs):
        for buffer in (socket.SO_SNDBUF, socket.SO_RCVBUF):
            end.setsockopt(socket.SOL_SOCKET, buffer, _CHANNEL_BYTES)
    with theirs:
        return _spawn(arguments, {**os.environ, **variables}, theirs), ours


def kill(process: "subprocess.Popen[bytes]") -> None:
    """End it at once, and wait until its ports are free."""
    process.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
    process.wait()


def hang_up(end: Selectable, seconds: float) -> None:
    """Before closing such a socket. Over TCP, closing alone could lose what was sent last."""
    if hasattr(socket, "AF_UNIX"):
        return
    line, deadline = socket.socket(fileno=end.fileno()), now() + seconds
    try:
        with suppress(OSError):
            line.shutdown(socket.SHUT_WR)
            while now() < deadline and readable([line], deadline - now()) and line.recv(65536):
                pass
    finally:
        line.detach()


def _socket_pair() -> tuple[socket.socket, socket.socket]:
    if hasattr(socket, "AF_UNIX"):
        return socket.socketpair()
    # Before 3.11.10, Python's own stand-in would take any program that connected first.
    with socket.create_server(("127.0.0.1", 0)) as listener:
        ours = socket.create_connection(listener.getsockname())
        while (accepted := listener.accept())[1] != ours.getsockname():
            accepted[0].close()
    for end in (ours, accepted[0]):
        end.setblocking(True)
        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return ours, accepted[0]


if sys.platform == "win32":

    def _spawn(
        arguments: Sequence[str], variables: dict[str, str], end: socket.socket
    ) -> "subprocess.Popen[bytes]":
        # A virtual environment's python.exe only launches the real one, which we must hold.
        python = getattr(sys, "_base_executable", sys.executable)
        if python != sys.executable:
            variables["__PYVENV_LAUNCHER__"] = sys.executable

        detached = subprocess.DETACHED_PROCESS | subprocess.CREATE_NEW_PROCESS_GROUP

        def start(flags: int) -> "subprocess.Popen[bytes]":
            return subprocess.Popen(
                [python, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                env=variables | {"PYTHONIOENCODING": "utf-8"},
                creationflags=detached | flags,
            )

        try:
            # An editor or an SSH server may put us in a job, whose members all die with it.
            process = start(subprocess.CREATE_BREAKAWAY_FROM_JOB)
        except PermissionError:
            process = start(0)
        assert process.stdin and process.stderr
        with process.stdin:
            process.stdin.write(end.share(process.pid))
        threading.Thread(target=_pass_on, args=[process.stderr], daemon=True).start()
        return process

    def _pass_on(errors: IO[bytes]) -> None:
        """The child has no terminal to write to."""
        with io.TextIOWrapper(errors, "utf-8", "replace") as lines:
            for line in lines:
                with suppress(OSError, ValueError):
                    print(line, end="", file=sys.stderr, flush=True)

    def socket_to_parent() -> socket.socket:
        return socket.fromshare(sys.stdin.buffer.read())

else:

    def _spawn(
        arguments: Sequence[str], variables: dict[str, str], end: socket.socket
    ) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [sys.executable, *arguments],
            stdin=end.fileno(),
            stdout=subprocess.DEVNULL,
            env=variables,
            start_new_session=True,
        )

    def socket_to_parent() -> socket.socket:
        end = socket.socket(fileno=os.dup(0))
        with open(os.devnull, "rb") as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), 0)
        return end
