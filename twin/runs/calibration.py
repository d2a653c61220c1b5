"""Gathers calibration EEG from observations, and its labels from `info`."""

from dataclasses import replace

import numpy as np

from twin.agent import new_samples
from twin.control.controller import Observation
from twin.eeg.recording import Event, Recording
from twin.environment import Info, TwinEnv


class CalibrationData:
    def __init__(self, env: TwinEnv) -> None:
        self._env = env
        self._chunks: list[np.ndarray] = []
        self._events: list[Event] = []
        self._gaps: list[int] = []
        self._count = 0

    def add(self, observation: Observation, info: Info) -> None:
        if not observation["eeg_valid"] and self._count:
            self._gaps.append(self._count)
        self._chunks.append(new_samples(observation).copy())
        self._count += self._chunks[-1].shape[1]
        # The environment counts samples from its start, and those that were never handed over.
        shift = self._count - self._env.cell.feed.count
        self._events += [replace(e, onset=e.onset + shift) for e in info.get("events", ())]

    def recording(self) -> Recording:
        """Without the trials that a gap cut through."""
        eeg = self._env.eeg
        whole = tuple(
            event
            for event in self._events
            if event.onset >= 0
            and not any(event.onset < gap < event.onset + event.duration for gap in self._gaps)
        )
        data, gaps = np.hstack(self._chunks), tuple(self._gaps)
        return Recording(data, eeg.sfreq, eeg.channels, whole, gaps, "calibration", eeg.synthetic)
