"""The server's process: between the loop and the pages, so that no page can slow the loop.

Each key of the news holds a whole value, and the latest of all are the run's state. A page gets
that as it connects, so it looks the same whenever it was loaded.
"""

import json
import queue
import threading
import time
from collections import deque
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from twin import system
from twin.backends.worker import Worker
from twin.console import painter
from twin.console.access import OPERATOR, PARTICIPANT
from twin.console.signals import SignalView, head_map
from twin.errors import TwinError

# A participant is not shown the EEG or the figures, which would bias them.
_FOR_PARTICIPANTS = (
    "setup",
    "screen",
    "headway",
    "feedback",
    "field",
    "frames",
    "menu",
    "stimuli",
    "halt",
)
# These hold for a moment only, so they are no part of the state.
_PASSING = ("traces", "stimuli", "halt")
# Messages that a page may fall behind before it is dropped. It then connects again.
_BACKLOG = 200
_MIRROR_SECONDS = 0.12
_TRACE_SECONDS = 8


class Hub:
    def __init__(self, loop: Connection, setup: dict[str, Any]) -> None:
        self._loop, self._lock, self._sending = loop, threading.Lock(), threading.Lock()
        self._signals = SignalView(len(setup["channels"]), setup["sfreq"])
        self.setup: dict[str, Any] = setup | {
            "places": head_map(setup["channels"]),
            "trace_rate": self._signals.trace_rate,
            "trace_seconds": _TRACE_SECONDS,
        }
        kept = round(_TRACE_SECONDS * self._signals.trace_rate)
        self._traces = [deque[int](maxlen=kept) for _ in setup["channels"]]
        self._latest: dict[str, Any] = {"setup": self.setup}
        self._listeners: dict[queue.Queue[bytes], str] = {}
        self.pictures: dict[str, bytes] = {}
        self.report: Path | None = None
        self.ended = False
        """No more news will come."""
        self._pose: Any = None
        self._new_pose = threading.Event()

    def tell_loop(self, verb: str, value: Any = None) -> None:
        with self._sending, suppress(OSError):
            self._loop.send((verb, value))

    def subscribe(self, role: str) -> "queue.Queue[bytes]":
        inbox: queue.Queue[bytes] = queue.Queue(_BACKLOG)
        with self._lock:
            inbox.put(_event(self._latest | {"traces": [*map(list, self._traces)]}, role))
            self._listeners[inbox] = role
        return inbox

    def is_subscribed(self, inbox: "queue.Queue[bytes]") -> bool:
        return inbox in self._listeners and not (self.ended and inbox.empty())

    def unsubscribe(self, inbox: "queue.Queue[bytes]") -> None:
        with self._lock:
            self._listeners.pop(inbox, None)

    def publish(self, news: dict[str, Any]) -> None:
        events = {role: _event(news, role) for role in (OPERATOR, PARTICIPANT)}
        with self._lock:
            self._latest |= {key: value for key, value in news.items() if key not in _PASSING}
            for trace, samples in zip(self._traces, news.get("traces", ()), strict=False):
                trace.extend(samples)
            for inbox, role in list(self._listeners.items()):
                try:
                    inbox.put_nowait(events[role])
                except queue.Full:
                    del self._listeners[inbox]

    def show(self, name: str, jpeg: bytes) -> None:
        self.pictures[name] = jpeg
        self.publish({"frames": self._latest.get("frames", {}) | {name: system.now()}})

    def relay(self) -> None:
        """Until the loop's process ends."""
        while True:
            news = self._loop.recv()
            for name, image in news.pop("images", {}).items():
                self.show(name, painter.as_jpeg(image))
            if "pose" in news:
                self._pose = news.pop("pose")
                self._new_pose.set()
            if "eeg" in news:
                news |= self._signals.add(news.pop("eeg"))
            self.report = news.pop("report", self.report)
            self.publish(news)

    def draw_twin(self, values: dict[str, Any]) -> None:
        with (
            suppress(TwinError),
            closing(Worker("console's painter", "twin.console.painter:serve", values)) as worker,
        ):
            while self._new_pose.wait():
                began = system.now()
                self._new_pose.clear()
                if self._listeners:
                    worker.send(self._pose)
                    if jpeg := worker.receive():
                        self.show("twin", jpeg)
                else:
                    self._new_pose.set()
                time.sleep(max(0.02, _MIRROR_SECONDS - (system.now() - began)))


def _event(news: dict[str, Any], role: str) -> bytes:
    shown = {k: v for k, v in news.items() if role == OPERATOR or k in _FOR_PARTICIPANTS}
    return f"data: {json.dumps(shown)}\n\n".encode()
