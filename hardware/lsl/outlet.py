"""Serves any EEG source as an LSL stream, as an amplifier's program would."""

import uuid
from typing import Any

import numpy as np

from hardware.lsl.library import load_pylsl, open_outlet
from hardware.lsl.markers import open_marker_outlet
from twin.eeg.source import Activity, EEGSource

_BUFFER_SECONDS = 10
_COUNTER_WRAP = 2**22  # Well within float32's whole numbers.
_MOST_SECONDS_A_PUMP = 2
"""After a longer stall the time is skipped, and receivers see a gap."""


class Outlet:
    """With `markers`, a second stream, NAME-events, carries what is given to `mark`."""

    def __init__(self, source: EEGSource, name: str, markers: bool = False) -> None:
        self._source = source
        self._pylsl = pylsl = load_pylsl()
        source_id = f"twin-{uuid.uuid4().hex[:8]}"
        count = len(source.channels) + source.live
        info = pylsl.StreamInfo(name, "EEG", count, source.sfreq, pylsl.cf_float32, source_id)
        channels = info.desc().append_child("channels")
        for label in source.channels:
            channel = channels.append_child("channel")
            for key, value in {"label": label, "type": "EEG", "unit": "microvolts"}.items():
                channel.append_child_value(key, value)
        if source.live:
            counter = channels.append_child("channel")
            counter.append_child_value("label", "SampleCounter").append_child_value("type", "Misc")
        info.desc().append_child_value("synthetic", str(source.synthetic).lower())
        self._samples: Any = open_outlet(info, max_buffered=_BUFFER_SECONDS)
        self._markers = open_marker_outlet(f"{name}-events") if markers else None
        self._start: float | None = None
        self._sent = 0

    def pump(self, activity: Activity) -> None:
        """Push the samples that have fallen due since the last call. The first starts the clock."""
        if self._samples is None:
            return
        now, sfreq = self._pylsl.local_clock(), self._source.sfreq
        self._start = now if self._start is None else self._start
        elapsed = int((now - self._start) * sfreq)
        self._sent = max(self._sent, elapsed - round(_MOST_SECONDS_A_PUMP * sfreq))
        while self._sent < elapsed:
            samples = self._source.read(elapsed - self._sent, activity).samples
            self._sent = self._sent + samples.shape[1] if samples.size else elapsed
            self._samples.push_chunk(samples.T, self._start + (self._sent - 1) / sfreq)

    def relay(self) -> float:
        """Pass on what a live source has, and give its age. The counter skips at a gap."""
        chunk = self._source.read(0, Activity())
        if count := chunk.samples.shape[1]:
            self._sent += count + chunk.after_gap
            numbers = np.arange(self._sent - count, self._sent) % _COUNTER_WRAP
            rows = np.vstack([chunk.samples, numbers]).T
            self._samples.push_chunk(rows, self._pylsl.local_clock() - chunk.age)
        return chunk.age

    def mark(self, text: str, offset: int = 0) -> None:
        """Called during the source's `read`: mark the sample at `offset` in that chunk."""
        if self._markers is not None and self._start is not None:
            moment = self._start + (self._sent + offset) / self._source.sfreq
            self._markers.push_sample([text], moment)

    def close(self) -> None:
        # pylsl closes a stream when its last reference goes.
        self._samples = self._markers = None
