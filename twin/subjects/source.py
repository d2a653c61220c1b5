"""The virtual subject as a stream of EEG."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from twin import registry
from twin.arrays import Floats
from twin.eeg.montage import cap_channels, standard_name
from twin.eeg.source import Activity, Chunk, EEGSource
from twin.errors import TwinError, unknown_name
from twin.settings.model import Settings
from twin.subjects.artifacts import Artifacts, muscle_noise
from twin.subjects.brain import IMAGINABLE
from twin.subjects.head import Cap
from twin.subjects.noise import Noise, block_length
from twin.subjects.responses.base import Block, Fatigue, Response
from twin.subjects.responses.cue import CueResponse
from twin.subjects.responses.imagery import ImageryResponse
from twin.subjects.responses.movement import MovementResponse
from twin.subjects.subject import Subject, build_subject

DEFAULT_SFREQ = 250.0
_SFREQ_RANGE = (64, 10_000)
_COMMON_RESPONSES: tuple[type[Response], ...] = (ImageryResponse, CueResponse, MovementResponse)
_NEPERS_A_DB = np.log(10) / 20


class SubjectEEG(EEGSource):
    """A subject's samples.

    They are drawn a block ahead as if the task would stay as it is, and mixed again from the same
    noise when it changes. So most reads only copy, and how they are cut changes nothing.
    """

    synthetic = True

    def __init__(
        self, subject: Subject, channels: Sequence[str], sfreq: float, seed: np.random.SeedSequence
    ) -> None:
        self._subject, self.channels, self.sfreq = subject, tuple(channels), sfreq
        self.reset(seed)

    def reset(self, seed: np.random.SeedSequence) -> None:
        subject, sfreq = self._subject, self.sfreq
        traits, brain = subject.traits, subject.brain
        self._entropy = [*seed.generate_state(4), *subject.identity]
        streams = np.random.default_rng(self._entropy).spawn(5)
        self._background = Noise(brain.background, sfreq, streams[0])
        self._rhythms = Noise([brain.rhythms], sfreq, streams[1])
        self._artifacts = Artifacts(subject.head, subject.blink, traits, sfreq, streams[2])
        self._fatigue, self._strain_rng = Fatigue(traits.fatigue), streams[4]
        self._responses: dict[str, Response] = {
            kind.__name__: kind(subject, self._fatigue, rng)
            for kind, rng in zip(_COMMON_RESPONSES, streams[3].spawn(3), strict=True)
        }
        self._length = block_length(sfreq)
        self._position = self._block_end = 0
        self._mixed: Floats | None = None

    def begin_stage(self, calibrating: bool) -> None:
        self._background.begin_run()
        self._rhythms.begin_run()

    def read(self, due: int, activity: Activity) -> Chunk:
        for part in activity.parts:
            if (name := part.response) not in self._responses:
                # By the class's name, so that neither the order of use nor a move changes a sample.
                key = zlib.crc32(name.rpartition(":")[2].encode())
                rng = np.random.default_rng([*self._entropy, key])
                self._responses[name] = registry.resolve(name)(self._subject, self._fatigue, rng)
        now, at = self._position / self.sfreq, self._position % self._length
        for response in self._responses.values():
            if response.follow(activity, now):
                self._mixed = None
        if self._mixed is not None and self._position + due <= self._block_end:
            self._position += due
            return Chunk(self._mixed[:, at : at + due].copy())
        samples = np.empty((self._subject.head.n_channels, due))
        done = 0
        while done < due:
            if self._position == self._block_end:
                self._draw_block()
            if self._mixed is None:
                self._mixed = self._mix()
            at = self._position % self._length
            taken = min(due - done, self._length - at)
            samples[:, done : done + taken] = self._mixed[:, at : at + taken]
            done += taken
            self._position += taken
        return Chunk(samples)

    def _draw_block(self) -> None:
        self._ongoing = self._background.next_block()
        self._artifacts.add_to(self._ongoing, self._block_end)
        self._carriers = self._rhythms.next_block()
        self._strain = muscle_noise(self._length, self._strain_rng)
        self._block_end += self._length
        self._mixed = None

    def _alpha(self) -> Floats:
        layer = self._subject.brain.alpha_layer
        return 0 * self._ongoing if layer is None else self._background.share_of(layer)

    def _mix(self) -> Floats:
        times = np.arange(self._block_end - self._length, self._block_end) / self.sfreq
        block = Block(
            times, np.zeros(self._carriers.shape), self._ongoing.copy(), self._strain, self._alpha
        )
        for response in self._responses.values():
            response.add_to(block)
        rhythms = self._carriers * np.exp(-_NEPERS_A_DB * block.erd)
        return np.asarray(block.scalp + self._subject.brain.patterns @ rhythms)


class SyntheticEEG(SubjectEEG):
    """`subject` fixes the head, rhythms and traits; the seed draws noise, lapses and drift."""

    def __init__(self, settings: Settings, classes: Sequence[str]) -> None:
        eeg = settings.eeg
        self.classes, self._task = tuple(classes), settings.task
        self._renames = any(task != command for task, command in self._task.mapping.items())
        if unknown := [name for name in self._task.mapping if name not in IMAGINABLE]:
            raise unknown_name("mental task for a virtual subject:", unknown[0], IMAGINABLE)
        self.channels = _electrodes(eeg.channels) or tuple(cap_channels(eeg.montage))
        self.sfreq = eeg.sfreq or DEFAULT_SFREQ
        lowest, highest = _SFREQ_RANGE
        if not lowest <= self.sfreq <= highest:
            raise TwinError(
                f"A virtual subject cannot be sampled at {self.sfreq:g} Hz. "
                f"Set eeg.sfreq between {lowest} and {highest}."
            )
        self._name = settings.subject.name
        subject = build_subject(settings.subject, Cap(self.channels, eeg.montage), self.sfreq)
        super().__init__(subject, self.channels, self.sfreq, np.random.SeedSequence(settings.seed))

    def read(self, due: int, activity: Activity) -> Chunk:
        return super().read(due, self._mapped(activity) if self._renames else activity)

    def _mapped(self, activity: Activity) -> Activity:
        """A task speaks of commands, and the user does the mental task that gives each."""
        if activity.movement:
            raise TwinError(
                "In this scenario the virtual subject moves, and imagines nothing that "
                "task.mapping could rename. Leave it out, or give recordings in eeg.files."
            )
        imagery, cue = (x and self._task.mental_task(x) for x in (activity.imagery, activity.cue))
        mixture = tuple((self._task.mental_task(name), share) for name, share in activity.mixture)
        return replace(activity, imagery=imagery, cue=cue, mixture=mixture)

    def describe(self) -> dict[str, Any]:
        return {"subject": self._name, "fatigue": self._fatigue.at(self._position / self.sfreq)}


def _electrodes(names: Sequence[str]) -> tuple[str, ...]:
    channels = tuple(standard_name(name) or name for name in names)
    if twice := sorted({name for name in channels if channels.count(name) > 1}):
        raise TwinError(f"eeg.channels names {', '.join(twice)} twice. Give each electrode once.")
    return channels
