"""What Linux can show of whether twin runs on Windows and macOS. See also tests/wine."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.portable import ROOT, python
from tests.support.runs import HURRIED, SMALL, summary_in, words
from twin.saving import check_name

FOLDERS = ("twin", "robots", "scenarios", "hardware")
SOURCES = sorted(path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))

POSIX_MODULES = ["fcntl", "termios", "tty", "pty", "resource", "pwd", "grp"]
POSIX_NAMES = {
    "os": "nice fork forkpty openpty ttyname setsid setpgid getpgid killpg getuid geteuid mkfifo "
    "wait4 sched_getaffinity sched_setaffinity setpriority O_NONBLOCK",
    "signal": "SIGHUP SIGKILL SIGSTOP SIGCONT SIGPIPE SIGALRM SIGUSR1 SIGUSR2 SIGQUIT SIGCHLD "
    "alarm setitimer pause pthread_sigmask",
    "select": "poll epoll",
    "socket": "AF_UNIX MSG_DONTWAIT SO_REUSEPORT",
    "time": "clock_gettime",
}
# Each has the module that may use it, and what the others use instead.
INSTEAD = {
    **dict.fromkeys([*POSIX_MODULES, "signal", "select"], ("system", "twin.system")),
    **{
        f"{module}.{name}": ("system", "twin.system")
        for module, names in POSIX_NAMES.items()
        for name in names.split()
    },
    **{f"os.{name}": ("system", "twin.system") for name in ("kill", "getppid", "set_blocking")},
    **dict.fromkeys(("pass_fds=", "preexec_fn=", "start_new_session="), ("system", "a Worker")),
    **{f"time.{name}": ("", "system.now") for name in ("monotonic", "monotonic_ns")},
    **{f"os.{name}": ("", "saving.put_in_place") for name in ("replace", "rename")},
    "socket.SO_REUSEADDR": ("system", "system.claim_port"),
    "shlex.join": ("shell", "shell.command_line"),
    "shlex.quote": ("shell", "shell.command_line"),
    "tempfile.TemporaryDirectory()": ("saving", "saving.scratch_folder"),
    "tempfile.NamedTemporaryFile": ("", "saving.scratch_folder"),
    "text in the system's encoding": ("", 'encoding="utf-8"'),
}


def uses(node):
    match node:
        case ast.Import(names=names):
            yield from (each.name for each in names)
        case ast.ImportFrom(module=module, names=names):
            yield from (module, *(f"{module}.{each.name}" for each in names))
        case ast.Attribute(value=ast.Name(id=module), attr=name):
            yield f"{module}.{name}"
        case ast.keyword(arg=name):
            yield f"{name}="
        case ast.Call():
            yield f"{dotted(node.func)}()"
            if lacks_encoding(node):
                yield "text in the system's encoding"


def dotted(node):
    if isinstance(node, ast.Attribute):
        return f"{dotted(node.value)}.{node.attr}"
    return getattr(node, "id", "")


def lacks_encoding(call):
    name, given = dotted(call.func), {each.arg: each.value for each in call.keywords}
    if "encoding" in given:
        return False
    if name == "open" or name.lower().endswith("path.open"):
        modes = [*call.args[name == "open" :][:1], *filter(None, [given.get("mode")])]
        return "devnull" not in ast.unparse(call) and not any("b" in ast.unparse(m) for m in modes)
    counts = {"read_text": 0, "write_text": 1}
    return (
        "text" in given
        if "subprocess." in name
        else counts.get(name.split(".")[-1]) == len(call.args)
    )


def faults(source, module=""):
    return [
        f"line {node.lineno}: {use}; use {INSTEAD[use][1]}"
        for node in ast.walk(ast.parse(source))
        for use in uses(node)
        if use in INSTEAD and module != f"twin/{INSTEAD[use][0]}.py"
    ]


def test_what_differs_between_systems_is_named_in_one_place():
    found = {}
    for path in SOURCES:
        name = path.relative_to(ROOT).as_posix()
        if wrong := faults(path.read_text(encoding="utf-8"), name):
            found[name] = wrong
    assert len(SOURCES) > 300 and not found


@pytest.mark.parametrize(
    "line",
    [
        "import fcntl",
        "from signal import SIGTERM",
        "from time import monotonic",
        "os.nice(1)",
        "Popen(command, pass_fds=[3])",
        "path.read_text()",
        "path.write_text(text)",
        "open(name, 'w')",
        "path.open()",
        "tempfile.TemporaryDirectory()",
    ],
)
def test_that_search_finds_each_kind(line):
    assert faults(line)


def test_every_file_can_be_checked_out_on_windows_and_macos(monkeypatch):
    listed = subprocess.run(["git", "ls-files", "-z"], cwd=ROOT, capture_output=True)
    if listed.returncode:
        pytest.skip("this is no Git checkout")
    names = listed.stdout.decode().strip("\0").split("\0")
    places = {str(place) for name in names for place in (name, *Path(name).parents)}
    assert len({place.lower() for place in places}) == len(places)
    assert max(map(len, names)) < 130  # Half of what Windows allows a whole path.
    monkeypatch.setattr(sys, "platform", "win32")
    for name in names:
        check_name(name)


# Python runs this first, in every process. The standard library and pyserial have their own ways
# on Windows, so what needs these names there is loaded beforehand.
WITHOUT_POSIX = f"""
import getpass, multiprocessing.connection, os, selectors, shutil, socketserver
import importlib.util, subprocess, sys

if importlib.util.find_spec("serial"):
    import serial
for module, names in {POSIX_NAMES}.items():
    for name in names.split():
        delattr(importlib.import_module(module), name)
sys.modules.update(dict.fromkeys({POSIX_MODULES}))
start = subprocess.Popen.__init__

def refusing(self, *arguments, **options):
    assert not options.get("pass_fds") and not options.get("preexec_fn")
    start(self, *arguments, **options)

subprocess.Popen.__init__ = refusing
open(__file__ + f".{{os.getpid()}}", "w").close()
"""


def run_without_posix(folder, *line):
    """Gives the summary, and how many processes took part."""
    (folder / "sitecustomize.py").write_text(WITHOUT_POSIX, encoding="utf-8")
    variables = {"PYTHONPATH": f"{folder}:{ROOT}", "PYTHONIOENCODING": "cp1252"}
    with python("-m", "twin.run", *line, f"out={folder / 'Zoë 脑'}", variables=variables) as run:
        errors = run.communicate()[1].decode("cp1252")
    assert run.returncode == 0 and "Traceback" not in errors, errors
    return summary_in(folder / "Zoë 脑"), len(list(folder.glob("sitecustomize.py.*")))


def test_the_main_job_runs_without_the_names_that_windows_lacks(tmp_path):
    line = words(SMALL | {"scenario": "pick_place", "trials": 1, "report": True})
    summary, processes = run_without_posix(tmp_path, *line, "sim")
    assert summary["status"] == "completed" and len(summary["trials"]) == 1 and processes
    assert (tmp_path / "Zoë 脑/report.html").is_file()


@pytest.mark.realtime
def test_so_do_the_emulators_and_their_workers(tmp_path):
    pytest.importorskip("dynamixel_sdk")
    line = ["scenario=pick_place", "decoder=oracle", "trials=1", "report=false", *words(HURRIED)]
    summary, processes = run_without_posix(tmp_path, *line, "emulated")
    assert summary["metrics"]["task_success"] == 1 and processes >= 4
