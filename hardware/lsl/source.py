"""Live EEG from one or more LSL streams."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hardware.continuity import Continuity, SenderClock
from hardware.lsl.finding import PATIENCE_SECONDS, find_streams
from hardware.lsl.joining import Joiner
from hardware.lsl.layout import layouts_of, with_unit_settled
from hardware.lsl.library import load_pylsl
from hardware.lsl.markers import MARKER_STREAM, open_marker_outlet
from twin.arrays import Floats
from twin.eeg.source import Activity, Chunk, EEGSource
from twin.errors import DeviceFault, TwinError
from twin.settings.model import Settings
from twin.units import microvolts_per

_BUFFER_SECONDS = 10
_PULL_SIZE = 1024


class LslEEG(EEGSource):
    live = True

    def __init__(self, settings: Settings, classes: Sequence[str]) -> None:
        self.classes = tuple(classes)
        self._pylsl = pylsl = load_pylsl()
        self._inlets: list[Any] = []
        # First, so that listeners have found it by the first cue.
        self._markers = open_marker_outlet(MARKER_STREAM)
        try:
            found = find_streams(settings.eeg.stream)
            # Dejittering would hide lost samples, and recovery a lost sender.
            self._inlets = [
                pylsl.StreamInlet(
                    info, _BUFFER_SECONDS, recover=False, processing_flags=pylsl.proc_clocksync
                )
                for info in found
            ]
            with self._connecting():
                infos = [inlet.info(PATIENCE_SECONDS) for inlet in self._inlets]
                self._layouts = layouts_of(infos, settings.eeg)
                for inlet in self._inlets:
                    inlet.open_stream(PATIENCE_SECONDS)
                    inlet.time_correction(PATIENCE_SECONDS)  # Or the first pull would block.
                self._settle_units(microvolts_per(settings.eeg.unit or ""))
        except BaseException:
            self.close()
            raise
        self.channels = tuple(name for layout in self._layouts for name in layout.channels)
        self.sfreq = min(layout.sfreq for layout in self._layouts)
        self.synthetic = any(layout.synthetic for layout in self._layouts)
        self._gaps = 0
        self._clocks = [SenderClock(layout.name) for layout in self._layouts]
        self._listen_afresh()

    def reset(self, seed: np.random.SeedSequence) -> None:
        self._listen_afresh()

    def read(self, due: int, activity: Activity) -> Chunk:
        pulled = [self._pull(index) for index in range(len(self._layouts))]
        now = self._pylsl.local_clock()
        runs = [check.accept(*new, now) for check, new in zip(self._checks, pulled, strict=True)]
        if self._joiner:
            samples, after_gap = self._joiner.join(runs)
        else:
            samples, after_gap = runs[0].samples, runs[0].after_gap
        self._gaps += after_gap
        return Chunk(samples, after_gap, age=now - min(check.newest for check in self._checks))

    def mark(self, text: str) -> None:
        if self._markers is not None:
            self._markers.push_sample([text], self._pylsl.local_clock())

    def describe(self) -> dict[str, Any]:
        return {"streams": [layout.name for layout in self._layouts], "gaps": self._gaps}

    def close(self) -> None:
        # pylsl closes a stream when its last reference goes.
        self._inlets.clear()
        self._markers = None

    def _settle_units(self, given: float | None) -> None:
        for index, layout in enumerate(self._layouts):
            if layout.unit_assumed or (given and set(layout.microvolts) != {given}):
                rows, _ = self._inlets[index].pull_chunk(2.0, 32, as_numpy=True)
                self._layouts[index] = with_unit_settled(layout, rows, given)

    def _listen_afresh(self) -> None:
        for inlet in self._inlets:
            inlet.flush()
        now = self._pylsl.local_clock()
        self._checks = [
            Continuity(layout, now, clock)
            for layout, clock in zip(self._layouts, self._clocks, strict=True)
        ]
        self._joiner = Joiner(self._layouts) if len(self._layouts) > 1 else None

    def _pull(self, index: int) -> tuple[Floats, Floats]:
        pieces: list[tuple[Floats, Floats]] = []
        try:
            while not pieces or len(pieces[-1][1]) == _PULL_SIZE:
                pieces.append(self._inlets[index].pull_chunk(0.0, _PULL_SIZE, as_numpy=True))
        except RuntimeError as error:  # All of pylsl's errors are.
            raise DeviceFault(
                f"The EEG stream {self._layouts[index].name!r} was lost. "
                "Check the amplifier and its LSL program."
            ) from error
        rows, stamps = zip(*pieces, strict=True)
        return np.concatenate(rows), np.concatenate(stamps)

    @contextlib.contextmanager
    def _connecting(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            raise TwinError(
                f"The EEG stream was found, but does not answer: {error} Check that its program "
                "is still running, and that the firewall lets ports 16571 to 16604 through."
            ) from error
