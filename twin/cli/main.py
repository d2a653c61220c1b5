"""The `twin` command: parses the line, imports one command, and turns errors into exit statuses."""

import errno
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from twin import registry, system
from twin.blame import described
from twin.cli.arguments import Arguments, Usage
from twin.errors import TwinError, unknown_name

COMMANDS = {
    "run": Usage(
        "scenario=NAME [sim|emulated|real]",
        "Calibrate, run the trials and write a report.",
        {
            "--backend NAME": "sim (default), emulated or real",
            "--yes": "on the real backend, arm the robot without asking",
        },
    ),
    "new": Usage("scenario FILE.py", "Write a small working scenario to start from."),
    "list": Usage("[settings scenario=NAME]", "Scenarios, robots, decoders, settings or texts."),
    "inspect": Usage("FILE", "What a recording holds.", {"--json": "print JSON"}),
    "evaluate": Usage(
        "FILE...",
        "Cross-validated accuracy of a decoder on recordings.",
        {
            "--analysis NAME": "a scenario's own analysis instead: see `twin list analyses`",
            "--json": "print JSON",
            "--compare A,B": "further decoders, such as csp_lda,mdm,tangent_lr,package.module:Name",
            "--permutations N": "an exact p-value, from N refits on shuffled labels (slow)",
        },
    ),
    "advise": Usage(
        "FILE... [scenario=NAME] [out=DIR]",
        "From a person's recordings: the settings to use, and what to expect.",
        {"--json": "print JSON"},
    ),
    "synth": Usage("out=FILE.fif", "Write a virtual subject's recording."),
    "fit-subject": Usage("FILE... out=FILE.yaml", "Fit a virtual subject to a person."),
    "pool": Usage(
        "PERSON... out=FILE.npz",
        "Build a pooled model from several people's recordings.",
        {"--credit TEXT": "whose recordings they are, to keep in the file"},
    ),
    "sweep": Usage(
        "scenario=NAME --over KEY=A,B --over seed=0..9 out=DIR",
        "Run every combination of settings, and compare them.",
        {
            "--over KEY=VALUES": "a key and its values; 0..9 includes 9",
            "--workers N": "processes on this machine (default: one a core)",
            "--scheduler ADDRESS": "use a running Dask scheduler instead",
        },
    ),
    "report": Usage(
        "RUN [--figures FORMATS [out=DIR]]",
        "Rebuild a run's report, and write its figures for a paper.",
        {"--figures FORMATS": "svg, pdf or svg,pdf: write each figure, with its data as CSV"},
    ),
    "view": Usage(
        "RUN [out=FILE.rrd]", "Look through a run in Rerun or, with out, only write its file."
    ),
    "render": Usage(
        "RUN out=FILE.mp4|.webm|.gif|.png|.jpg",
        "A video or a still of a run, with the EEG and the decision beside the scene.",
        {
            "--size WxH": "in pixels (default: 1280x720, and 800x450 for a GIF)",
            "--view NAME": "user (default), left, right, opposite, top, or AROUND,ABOVE,ZOOM",
            "--trial N": "this trial alone, counted from 1; times then count from its start",
            "--at SECONDS": "the moment of a still",
            "--from SECONDS": "where a video starts (default: all test trials)",
            "--to SECONDS": "where it ends",
            "--fps N": "frames a second (default: 30, and 20 for a GIF)",
            "--speed FACTOR": "2 plays twice as fast",
            "--fixed": "keep the viewpoint still while the robot walks",
            "--scene-only": "leave out the EEG and the decision",
        },
    ),
    "replay": Usage("RUN", "Run a recorded run again, with other settings if given."),
    "export": Usage(
        "RUN [out=FILE.fif|out=BIDS_FOLDER]",
        "Write a run's EEG and trials as FIF or BIDS.",
        {"--format NAME": "fif or bids, where out does not say"},
    ),
    "sheet": Usage(
        "[robot=NAME] [out=FILE.pdf]",
        "Write the table's sheet, with its markers, to print to scale.",
        {"--paper SIZE": "a4 (default), letter, or a2 for a single page"},
    ),
    "touch-off": Usage(
        "[sim|emulated|real] [robot=NAME] [out=FILE.yaml]",
        "Find where the sheet lies, by steering the arm slowly to its crosses.",
        {
            "--backend NAME": "sim (default), emulated or real",
            "--yes": "on the real backend, arm the robot without asking",
            "--by-hand": "steer a simulated arm yourself, in place of a simulated person",
        },
    ),
    "colours": Usage(
        "[sim|emulated|real] [scenario=NAME] [table=FILE.yaml]",
        "Sample the things' colours from the camera. Nothing moves.",
        {
            "--backend NAME": "sim (default), emulated or real",
            "--at NAME=X,Y": "a pixel on a thing that vision does not find by itself",
        },
    ),
    "doctor": Usage("", "Check the install, streams, camera and robot. Nothing moves."),
    "emulate": Usage("ROBOT", "Serve a robot's wire protocol and camera on this machine."),
    "stream": Usage(
        "[FILE...]",
        "Serve a virtual subject or a recording over LSL.",
        {"--local": "stay on this machine, and print how a run joins the stream"},
    ),
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A terminal may lack µ and ².
    system.heed_ctrl_c()
    logging.basicConfig(format="%(levelname)s: %(message)s")
    logging.addLevelName(logging.WARNING, "Warning")
    try:
        return _dispatch(words)
    except TwinError as error:
        print(f"Error: {error}", file=sys.stderr)
        return error.exit_status
    except SystemExit as error:  # From a user's code, whose status must not pass for twin's.
        if isinstance(error.__context__, BrokenPipeError):  # Or from rich, whose reader has left.
            return 0
        print(f"Error: {described(error)}", file=sys.stderr)
        return TwinError.exit_status
    except OSError as error:
        if isinstance(error, BrokenPipeError) or _output_is_closed(error):
            # The reader has left, as `head` does. Python would complain again on its last flush.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        where = f" {error.filename}" if error.filename else " a file or device"
        print(f"Error: cannot use{where}: {error.strerror or error}.", file=sys.stderr)
        return TwinError.exit_status
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130


def _output_is_closed(error: OSError) -> bool:
    """Windows calls a pipe without a reader an invalid argument."""
    if error.errno != errno.EINVAL or error.filename:
        return False
    try:
        print(flush=True)
    except OSError:
        return True
    return False


def _dispatch(words: list[str]) -> int:
    if not words or words[0] in ("-h", "--help", "help"):
        print(_overview())
        return 0
    if words[0] == "--version":
        print("twin", importlib.import_module("importlib.metadata").version("bci-twin"))
        return 0
    name = words[0]
    if name not in COMMANDS:
        raise unknown_name("command", name, COMMANDS)
    if "-h" in words or "--help" in words:
        print(COMMANDS[name].help(name))
        return 0
    arguments = Arguments.parse(words[1:], COMMANDS[name])
    # `decoder=my_module:Mine` works beside my_module.py, as it does under `python -m`.
    sys.path.append(str(Path.cwd()))
    if arguments.settings:
        importlib.import_module("twin.cli.effects").warn_of_unused(name, arguments)
    if "--analysis" in arguments.flags:
        return int(registry.load("analysis", arguments.flags["--analysis"])(arguments))
    return int(importlib.import_module(f"twin.cli.{name.replace('-', '_')}").main(arguments))


def _overview() -> str:
    lines = [f"  {name:<13}{usage.summary}" for name, usage in COMMANDS.items()]
    return "\n".join(
        [
            "twin: a digital twin for controlling robots with EEG",
            "",
            "usage: twin COMMAND [key=value ...]",
            "",
            *lines,
            "",
            "Start with: twin run scenario=pick_place",
        ]
    )
