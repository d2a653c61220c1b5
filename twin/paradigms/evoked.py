"""Choosing among items on the screen: each flickers at its own rate (SSVEP), or they flash (P300).

The classes are slots, which a task may give to other things at each decision. The stimuli end as
soon as the agent has chosen. See docs/evoked.md.
"""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from twin import registry
from twin.eeg.flashes import LEAD_SECONDS, TAIL_SECONDS
from twin.eeg.source import Activity
from twin.eeg.stimuli import (
    MOST_ITEMS,
    REST,
    Flashes,
    Flicker,
    Place,
    frequency_of,
    items_of,
    numbered,
    plainly_named,
)
from twin.errors import TwinError
from twin.paradigms.briefing import Briefing
from twin.paradigms.cued import Cued
from twin.paradigms.paradigm import Block, Steps, Timed
from twin.paradigms.settings import EvokedSettings
from twin.settings.model import Settings
from twin.spaces import RobotState, TaskObservation
from twin.timing import STEP_SECONDS, Phase, to_steps

FLASH_SPACE: dict[str, spaces.Space[Any]] = {"flash": spaces.MultiBinary(MOST_ITEMS)}
"""For a task's `extra_spaces`: 1 for each item that flashes, or starts to flicker, now."""
CHOOSE = "choose"
# Above the alpha rhythm and below half of 60 frames a second. No two share a harmonic.
FREQUENCIES = ("13", "17", "21", "15", "19", "23", "16", "18")
# A P300 needs about a second to recover, so a round of few items is filled with empty turns.
FEWEST_TURNS = 6
_ORACLE_SECONDS = 1.0
# A drawn flash that is reported later than this is left out, since its epoch is nearly over.
_STALE_SECONDS = 0.5


def evoked_classes(settings: Settings, items: int) -> tuple[str, ...]:
    """A class for each of so many items, and rest."""
    if not 2 <= items <= MOST_ITEMS:
        raise TwinError(f"A choice is among 2 to {MOST_ITEMS} items, not {items}.")
    if settings.task.mapping:
        raise TwinError(f"paradigm={settings.paradigm} has no mental tasks: unset task.mapping.")
    if settings.paradigm == "p300":
        return (*numbered(items), REST)
    chosen: Sequence[float] = getattr(settings.task, "frequencies", ())
    names = [f"{hertz:g}" for hertz in chosen] or labelled_frequencies(settings) or FREQUENCIES
    if len(names) < items:
        raise TwinError(
            f"{items} items need as many frequencies, and "
            f"{'task.frequencies' if chosen else 'eeg.labels'} has {', '.join(names)}. "
            "Give more, or lower task.objects."
        )
    return (*names[:items], REST)


def labelled_frequencies(settings: Settings) -> list[str]:
    entries = (e.values() if isinstance(e, dict) else [e] for e in settings.eeg.labels.values())
    return list(
        dict.fromkeys(plainly_named(n) for each in entries for n in each if frequency_of(n))
    )


def evoked_paradigm(settings: Settings, block: Block) -> "Evoked":
    """The one that `settings.paradigm` names."""
    paradigm: Evoked = registry.load("paradigm", settings.paradigm or "")(settings, block)
    return paradigm


def ring(size: int) -> tuple[Place, ...]:
    turns = (2 * math.pi * index / size for index in range(size))
    return tuple((0.5 + 0.3 * math.sin(turn), 0.5 - 0.3 * math.cos(turn)) for turn in turns)


def _lit(items: Sequence[int]) -> NDArray[np.int8]:
    flash = np.zeros(MOST_ITEMS, np.int8)
    flash[list(items)] = 1
    return flash


class Evoked(Cued):
    timing: EvokedSettings
    breather = 0.0

    def __init__(self, settings: Timed[EvokedSettings], block: Block) -> None:
        super().__init__(settings, block)
        self._slots = items_of(self.classes)
        self._starting: Sequence[int] = ()
        self._cue_steps = 0
        self.offer(self._slots)

    def offer(self, items: Sequence[str], places: Sequence[Place] | None = None) -> None:
        """What the user may choose from, and where it is. A task calls it in `arrange`."""
        if unknown := [name for name in items if name not in self._slots]:
            raise TwinError(
                f"There is no EEG for {', '.join(unknown)}, only for {', '.join(self._slots)}. "
                "Lower task.objects, or check eeg.labels."
            )
        self.items = tuple(items)
        self.places = tuple((float(x), float(y)) for x, y in places or ring(len(items)))

    def step(self, sample: int, robot: RobotState, choice: str | None) -> None:
        self._starting = ()
        self._cue_steps += 1
        super().step(sample, robot, choice)

    @property
    def starting(self) -> list[str]:
        """The items that a screen should light up, or start to flicker, now."""
        return [self._slots[item] for item in self._starting]

    def observation(self) -> TaskObservation:
        return {"flash": _lit(self._starting)}

    def ideal_choice(self) -> str | None:
        looked = self.phase == Phase.CUE and self._cue_steps >= to_steps(_ORACLE_SECONDS)
        if looked and self.intent != REST and not self.decided:
            return self.intent
        return super().ideal_choice()

    def adopt_intent(self, intent: str) -> None:
        if (self.phase == Phase.PAUSE or self._key_is_in_time()) and intent in (*self.items, REST):
            self.intent = intent

    def _ready(self) -> Activity:
        return Activity(cue=self.intent if self.told else CHOOSE)

    def _stimulate(self) -> Steps:
        if self._script and self.intent not in (*self.items, REST):
            self.offer(self._slots)  # The recorded person chose among them all.
        self._cue_steps = 0
        self._count_down(min(self._seconds, self._longest_cue))
        for part in self._stimuli():
            self.activity = Activity(cue=self._ready().cue, parts=(part,))
            yield
            if self._cue_is_over() or (self.decided and not self._script):
                return

    @property
    @abstractmethod
    def _seconds(self) -> float:
        """The longest that one try lasts."""

    @abstractmethod
    def _stimuli(self) -> Iterator[Flicker | Flashes]:
        """What is on the screen in each step, without end. Sets `_starting`."""


class Flickering(Evoked):
    def briefing(self) -> Briefing:
        return Briefing(self.told_or_free("flicker"), bars=False)

    @property
    def _seconds(self) -> float:
        return self.timing.flicker

    def _stimuli(self) -> Iterator[Flicker]:
        self._starting = [self._slots.index(name) for name in self.items]
        while True:
            yield Flicker(self.items, self.places, self.intent)


class Flashing(Evoked):
    def __init__(self, settings: Timed[EvokedSettings], block: Block) -> None:
        super().__init__(settings, block)
        self._dictated = block.flashing
        self._every = to_steps(self.timing.flash_every)
        # Its own generator, so that the order of flashes owes nothing to what is intended.
        self._order = self.rng.spawn(1)[0]
        self.follow_screen = False
        """The observation tells of flashes once they are `drawn`, and not as they are planned."""
        self._reported: deque[tuple[int, int]] = deque()
        self._telling: tuple[int, int] | None = None

    def briefing(self) -> Briefing:
        return Briefing(self.told_or_free("flashes"), bars=False)

    def drawn(self, item: str, sample: int) -> None:
        """The screen lit this item at that sample of the EEG, which may have yet to arrive."""
        self._reported.append((self._slots.index(item), sample))

    def step(self, sample: int, robot: RobotState, choice: str | None) -> None:
        super().step(sample, robot, choice)
        self._telling = None
        while self._reported and not self._telling:
            item, onset = self._reported.popleft()
            if self.phase == Phase.CUE and onset >= max(
                self.cue_onset, sample - _STALE_SECONDS * self.sfreq
            ):
                self._telling = item, onset

    def observation(self) -> TaskObservation:
        if not self.follow_screen:
            return super().observation()
        if not self._telling:
            return {"flash": _lit(()), "flash_offset": np.int64(0)}
        item, onset = self._telling
        return {"flash": _lit([item]), "flash_offset": np.int64(onset - self.sample)}

    @property
    def _turns(self) -> int:
        return max(len(self.items), FEWEST_TURNS)

    @property
    def _seconds(self) -> float:
        flashing = self.timing.rounds * self._turns * self._every * STEP_SECONDS
        return LEAD_SECONDS + flashing + TAIL_SECONDS

    def _stimuli(self) -> Iterator[Flashes]:
        planned, lit, dark_from = self._planned(), None, 0
        offered = [self._slots.index(name) for name in self.items]
        for step in count():
            dictated = self._dictated()
            starting = next(planned) if dictated is None else dictated
            self._starting = [item for item in starting if item in offered]
            if self._starting:
                lit, dark_from = self._slots[self._starting[0]], step + to_steps(self.timing.flash)
            yield Flashes(self.items, self.places, self.intent, lit if step < dark_from else None)

    def _planned(self) -> Iterator[Sequence[int]]:
        """For each step, the items that light up. None flashes twice in a row."""
        turns: list[Sequence[int]] = [[self._slots.index(name)] for name in self.items]
        turns += [()] * (self._turns - len(turns))
        last: Sequence[int] = ()
        yield from [()] * to_steps(LEAD_SECONDS)
        for _ in range(self.timing.rounds):
            order = [turns[index] for index in self._order.permutation(len(turns))]
            for turn in order[::-1] if order[0] == last else order:
                yield turn
                yield from [()] * (self._every - 1)
                last = turn
        while True:
            yield ()
