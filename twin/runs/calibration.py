"""Calibration on the environment's clock, with the robot at rest."""

import copy
import io
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from twin.agent import new_samples
from twin.decoding.interface import Decoder
from twin.eeg.recording import Recording
from twin.environment import Info, TwinEnv
from twin.paradigms.cued import Cued
from twin.paradigms.recording import Step, record
from twin.runs.recorder import Recorder
from twin.settings.model import Settings
from twin.spaces import Action, Observation


def record_calibration(
    env: TwinEnv,
    trials: int,
    observed: Callable[[Observation, Info], None],
    recorder: Recorder | None = None,
    before_trial: Callable[[], None] = lambda: None,
) -> Recording:
    """The EEG comes from observations, as the agent will get it, and the labels from `info`.

    With a `recorder`, a step that brings nothing but EEG may go straight to it, unobserved.
    """
    at_rest: Action = {"motion": np.zeros(len(env.supervisor.motion_names))}

    def conduct() -> Iterator[Step]:
        before_trial()
        observation, info = env.reset()
        waits = _is_uneventful(env)
        while True:
            observed(observation, info)
            valid = bool(observation["eeg_valid"])
            yield Step(new_samples(observation), valid, info.get("events", ()))
            if "trial" in info:
                return
            if recorder and waits:
                observation, info = env.wait(recorder.steps_to_flush, recorder.robot_was)
            else:
                observation, _, _, _, info = env.step(at_rest)

    return record(env.paradigm, env.eeg, trials, "calibration", conduct)


def _is_uneventful(env: TwinEnv) -> bool:
    """Whether the paradigm's phases and the user's activity are all that changes."""
    settings = env.settings
    simulated = settings.backend == "sim" and settings.eeg.name == "synthetic"
    watched = settings.gui or env.cell.attendant or settings.camera.rate
    cued = type(env.paradigm) is Cued and not env.task_type.extra_spaces
    return simulated and cued and not watched


class _Packer(pickle.Pickler):
    """Leaves out the task's settings, whose class may have been made at run time."""

    def __init__(self, file: io.BytesIO, settings: Settings) -> None:
        super().__init__(file)
        self._task = settings.task

    def persistent_id(self, part: object) -> str | None:
        return "task" if part is self._task else None


class _Unpacker(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, settings: Settings) -> None:
        super().__init__(file)
        self._task = settings.task

    def persistent_load(self, name: str) -> object:
        return self._task


@dataclass(frozen=True)
class Calibrated:
    """What a simulated calibration leaves behind, for a run in which it would go the same way."""

    steps: int
    warnings: tuple[str, ...]
    state: bytes
    """The decoder, the EEG source and the feed. Each run unpacks a copy of its own."""

    @classmethod
    def of(cls, env: TwinEnv, decoder: Decoder, warnings: list[str]) -> Self:
        feed = copy.copy(env.cell.feed)
        feed.listener = None
        state = io.BytesIO()
        _Packer(state, env.settings).dump((decoder, feed))
        return cls(env.cell.clock.steps, tuple(warnings), state.getvalue())

    def resume(self, env: TwinEnv) -> Decoder:
        """Bring an environment that has just started to the end of its calibration."""
        cell = env.cell
        env.begin_stage(calibrating=True)
        # The world is the run's own. It settles, or a robot keeps standing, for as long.
        for _ in range(self.steps):
            cell.advance_without_eeg()
        decoder: Decoder
        decoder, feed = _Unpacker(io.BytesIO(self.state), env.settings).load()
        env.eeg.__dict__ = feed.source.__dict__
        vars(cell.feed).update(vars(feed), source=env.eeg, listener=cell.feed.listener)
        return decoder
