"""The virtual subject in another process, reaching the loop through a real LSL stream."""

import uuid
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from twin import registry
from twin.backends.worker import Worker
from twin.eeg.source import Activity, Chunk, EEGSource
from twin.errors import DeviceFault
from twin.settings.loading import load_settings
from twin.settings.model import Settings

_PUSH_SECONDS = 0.01


class StreamedSubject(EEGSource):
    live = synthetic = True

    def __init__(self, settings: Settings, classes: tuple[str, ...]) -> None:
        registry.load("eeg", "lsl", "confine")()
        name, values = f"twin-{uuid.uuid4().hex[:8]}", settings.model_dump(mode="json")
        self._worker = Worker("virtual subject", f"{__name__}:serve", values, classes, name)
        self._facts = self._worker.greeting()
        eeg = settings.eeg.model_copy(update={"stream": (name,), "channels": (), "unit": None})
        listening = settings.model_copy(update={"eeg": eeg})
        try:
            self._inlet = registry.load("eeg", "lsl")(listening, classes)
        except BaseException:
            self._worker.close()
            raise
        self.channels, self.sfreq, self.classes = self._inlet.channels, self._inlet.sfreq, classes
        self._activity = Activity()

    def reset(self, seed: np.random.SeedSequence) -> None:
        self._worker.send(("reset", seed))
        self._worker.receive()
        self._inlet.reset(seed)

    def begin_stage(self, calibrating: bool) -> None:
        self._worker.send(("begin_stage", calibrating))
        self._worker.receive()
        self._inlet.begin_stage(calibrating)

    def read(self, due: int, activity: Activity) -> Chunk:
        if self._worker.connection.poll():
            with suppress(DeviceFault):  # If it has died, the watchdog misses its samples.
                self._worker.receive()  # Unasked, it sends nothing but an error.
        if activity != self._activity:
            self._worker.send(("activity", activity))
            self._activity = activity
        return self._inlet.read(due, activity)

    def mark(self, text: str) -> None:
        self._inlet.mark(text)

    def fall_silent(self) -> None:
        """Stop sending, with the stream still open, as an amplifier with a flat battery does."""
        self._worker.send(("silent", None))

    def describe(self) -> dict[str, Any]:
        return {"subject": self._facts.get("subject"), "through": "lsl"}

    def close(self) -> None:
        self._inlet.close()
        self._worker.close()


def serve(parent: Connection, values: dict[str, Any], classes: tuple[str, ...], name: str) -> None:
    settings = load_settings(values)
    subject = registry.load("eeg", "synthetic")(settings, classes)
    subject.reset(np.random.SeedSequence(settings.seed))
    with closing(registry.load("eeg", "lsl", "outlet")(subject, name)) as outlet:
        parent.send(subject.describe())
        activity, sending = Activity(), True
        while True:
            if sending:
                outlet.pump(activity)
            if not parent.poll(_PUSH_SECONDS):
                continue
            verb, argument = parent.recv()
            if verb == "activity":
                activity = argument
            elif verb == "silent":
                sending = False
            else:
                parent.send(getattr(subject, verb)(argument))
