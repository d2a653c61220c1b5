"""A model of a decoder's outputs, which stands in for the EEG and the decoder together.

It is a block bootstrap, conditioned on what the user is doing. The decoder's outputs on held-out
trials are cut into segments in which that stays the same. Whenever the simulated user starts
something, the next segment of the same kind is played. Whole segments keep confusions, lapses and
the likeness of neighbouring windows; taking them in their order keeps slow drift.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from twin.arrays import Floats
from twin.decoding.interface import Prediction
from twin.decoding.online import Interpreter
from twin.paradigms.paradigm import Paradigm
from twin.timing import Phase, to_steps

State = tuple[bool, str | None]
"""Whether a cue is running, and the class that the user is imagining or carrying out."""

_IDLE: State = (False, None)
_SHORTEST_STEPS = to_steps(0.25)
# With fewer segments after the same state than this, those after any state are used too.
_FEWEST_ALIKE = 3


def state_of(paradigm: Paradigm[object]) -> State:
    """An intent counts only while it would show in the EEG."""
    moving = paradigm.intent if paradigm.activity.movement else None
    return paradigm.phase == Phase.CUE, paradigm.activity.imagery or moving


@dataclass(frozen=True)
class Segment:
    before: State | None
    state: State
    position: int
    """The decoder's sample at which it began."""
    steps: list[list[Prediction]] = field(default_factory=list)


class SegmentPool:
    """Segments in the order in which they were recorded. After the last comes the first."""

    def __init__(self, segments: Sequence[Segment]) -> None:
        self.segments = [each for each in segments if len(each.steps) >= _SHORTEST_STEPS]
        self._of_state: dict[State, list[int]] = defaultdict(list)
        self._of_change: dict[tuple[State | None, State], list[int]] = defaultdict(list)
        for index, each in enumerate(self.segments):
            self._of_state[each.state].append(index)
            self._of_change[each.before, each.state].append(index)

    def following(self, index: int, before: State | None, state: State) -> int:
        """The first segment after `index` that is as like this change of state as any."""
        alike = self._of_change[before, state] if before else []
        if len(alike) < _FEWEST_ALIKE:
            nearest = (state, (not state[0], state[1]), _IDLE)
            alike = next(filter(None, map(self._of_state.get, nearest)), [index])
        return alike[bisect_right(alike, index) % len(alike)]


class Surrogate(Interpreter):
    """Gives the usual decision rule the pool's predictions. Samples are only counted."""

    def __init__(
        self,
        replaced: Interpreter,
        sfreq: float,
        pool: SegmentPool,
        state_now: Callable[[], State],
        rng: np.random.Generator,
    ) -> None:
        self.decoder, self.rule = replaced.decoder, replaced.rule
        self._rate = self.decoder.sfreq / sfreq
        self._pool, self._state_now = pool, state_now
        self._index = int(rng.integers(len(pool.segments)))
        self.reset()

    def reset(self) -> None:
        self.rule.reset()
        self.position = self._samples = 0
        self._state: State | None = None
        self._playing: Iterator[list[Prediction]] = iter(())

    def step(
        self,
        samples: Floats,
        valid: bool,
        phase: Phase,
        flashes: Sequence[int] = (),
        offset: int = 0,
    ) -> tuple[list[Prediction], str | None]:
        if not valid:
            self.reset()
        self._samples += samples.shape[1]
        self.position = int(self._samples * self._rate)
        predictions = next(self._playing, [])
        if (state := self._state_now()) != self._state:
            self._index = self._pool.following(self._index, self._state, state)
            self._state, self._playing = state, self._play(self._index, self.position)
        return predictions, self.rule.update(predictions, phase, self.position)

    def _play(self, index: int, position: int) -> Iterator[list[Prediction]]:
        """One segment. If the state outlasts it, the settled halves of others follow."""
        segment = self._pool.segments[index]
        yield from _shifted(segment.steps, position - segment.position)
        while True:
            index = self._pool.following(index, None, segment.state)
            steps = self._pool.segments[index].steps
            for predictions in steps[len(steps) // 2 :]:
                shift = self.position - predictions[-1].end if predictions else 0
                yield from _shifted([predictions], shift)


def _shifted(steps: list[list[Prediction]], shift: int) -> Iterator[list[Prediction]]:
    """As with a decoder, no window reaches back past the stream's start or a gap."""
    for predictions in steps:
        yield [
            replace(each, start=each.start + shift, end=each.end + shift)
            for each in predictions
            if each.start + shift >= 0
        ]
