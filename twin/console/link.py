"""The loop's end of the line to the server's process. Nothing here ever waits for it."""

import queue
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from twin.backends.worker import Worker
from twin.errors import DeviceFault
from twin.settings.model import Settings

_BACKLOG = 64


class Link:
    def __init__(self, settings: Settings, setup: dict[str, Any]) -> None:
        values = settings.model_dump(mode="json")
        self._worker = Worker("console's server", "twin.console.server:serve", values, setup)
        self.addresses: dict[str, str] = self._worker.greeting()
        self._outbox: queue.Queue[dict[str, Any] | None] = queue.Queue()
        self._sender = threading.Thread(target=self._send_on, daemon=True)
        self._sender.start()

    def _send_on(self) -> None:
        with suppress(DeviceFault):
            while (news := self._outbox.get()) is not None:
                self._worker.send(news)

    def publish(self, news: dict[str, Any] | None) -> None:
        """What is said only once, such as a new step or cue, and so is never dropped."""
        self._outbox.put(news)

    @property
    def is_behind(self) -> bool:
        """Routine updates should wait."""
        return self._outbox.qsize() >= _BACKLOG

    def commands(self, timeout: float = 0) -> Iterator[tuple[str, Any]]:
        while self._worker.connection.poll(timeout):
            timeout = 0
            yield self._worker.receive()

    @property
    def is_open(self) -> bool:
        return self._worker.process.poll() is None

    def close(self) -> None:
        self.publish(None)
        self._sender.join(1)
        self._worker.close()
