"""Starts Rerun's viewer so that it sends nothing anywhere, and listens on loopback alone.

Left to itself, it reports usage statistics and asks GitHub for a newer release.
"""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path

from twin.errors import TwinError, import_extra

TIMELINE = "time"
_LOOPBACK = "127.0.0.1"
_TRIES_TO_SEEK = 240
# The state that the viewer would have saved, had its update check been switched off by hand.
_STATE = '{"app": "(app_options: (check_for_updates_on_startup: false))"}'


def check_screen() -> None:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        raise TwinError(
            "The viewer needs a screen, and DISPLAY is not set. Add out=FILE.rrd to write the file "
            "alone, or use `twin render`."
        )


def private_environment(given: Mapping[str, str], scratch: Path, port: int) -> dict[str, str]:
    """`port` is one on loopback where nobody listens, and `scratch` a folder for the settings."""
    ours = ("RERUN_", "FORCE_RERUN_", "OTEL_", "TELEMETRY_", "REDAP_")
    kept = {
        name: value
        for name, value in given.items()
        if not (name.upper().startswith(ours) or name.upper().endswith("_PROXY"))
    }
    # Whatever it still tries to fetch or send is refused on this machine, without a DNS query.
    nowhere = f"http://{_LOOPBACK}:{port}"
    proxies = {f"{scheme}_PROXY": nowhere for scheme in ("ALL", "HTTP", "HTTPS")}
    folders = {f"XDG_{kind}_HOME": str(scratch) for kind in ("CONFIG", "DATA", "CACHE")}
    if sys.platform == "darwin":
        folders["HOME"] = str(scratch)
    # Rerun collects no statistics where CI is set, on any system and whatever its settings.
    return kept | proxies | folders | {"CI": "true", "NO_COLOR": "1"}


def open_viewer(file: Path, scratch: Path, start: float) -> None:
    """Shows the run from `start` on, and returns when the window is closed."""
    for folder in ("rerun", "Library/Application Support/rerun"):
        (scratch / folder).mkdir(parents=True)
        (scratch / folder / "app.ron").write_text(_STATE, encoding="utf-8")
    with socket.socket() as closed, (scratch / "viewer.log").open("w+b") as log:
        closed.bind((_LOOPBACK, 0))
        # At its usual port it would hand the run to any viewer that is already there.
        with socket.socket() as free:
            free.bind((_LOOPBACK, 0))
            port = str(free.getsockname()[1])
        options = ["--bind", _LOOPBACK, "--port", port, "--hide-welcome-screen"]
        with subprocess.Popen(
            [sys.executable, "-m", "rerun_cli", *options, str(file.absolute())],
            env=private_environment(os.environ, scratch, closed.getsockname()[1]),
            cwd=scratch,
            stdout=log,
            stderr=log,
        ) as process:
            for _ in range(_TRIES_TO_SEEK):
                time.sleep(0.25)
                if process.poll() is not None or _seek(port, start):
                    break
        if process.returncode not in (0, 130):
            log.seek(0)
            said = " ".join(log.read().decode(errors="replace").strip().splitlines()[-3:])
            raise TwinError(
                "Rerun's viewer failed, perhaps for want of a graphics driver. `twin render` needs "
                f"none. The viewer said: {said}"
            )


def _seek(port: str, start: float) -> bool:
    """A Rerun file cannot say where to start, and would play all of the calibration first."""
    rerun = import_extra("rerun", "view")
    try:
        viewer = rerun.Viewer.connect(f"rerun+http://{_LOOPBACK}:{port}/relay")
        state = viewer.get_state()
        if ready := bool(state.active_recording and not state.loading):
            viewer.set_time(TIMELINE, duration=start, play_state="paused")
    except Exception:  # It is still starting, which it reports in many ways.
        return False
    return ready
