"""The person moves in their own time, within a cue phase whose edges do not tell when."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from twin.arrays import Floats
from twin.decoding.interface import TRY_AGAIN
from twin.eeg.recording import Event
from twin.paradigms.hands import HandScene, HandTracker, Onset
from twin.paradigms.paradigm import BLANK, Attempt, Block, Paradigm, Steps, Timed, Timing
from twin.spaces import TaskObservation
from twin.timing import Phase, to_steps


class Choice(NamedTuple):
    decoded: str | None
    """None where the agent gave up."""
    seen: int
    """How many samples the agent had seen."""
    sample: int
    """How many had arrived when the choice took effect."""
    phase: Phase


class SelfPaced(Paradigm[Timing]):
    """A trial's event starts at the movement's onset, which the tracked hands give.

    A recording's events are taken as onsets too. The agent may revise its choice at any time.
    A subclass gives a study's screens and times, and its simulated user.
    """

    event_seconds: ClassVar[float | None] = None
    """With None, an event lasts until the cue phase ends."""

    def __init__(
        self, settings: Timed[Timing], block: Block, scene: HandScene, rest: Floats, limit: float
    ) -> None:
        """The hands start at `rest`, and the robot has `limit` seconds after the cue phase."""
        super().__init__(settings, block)
        self._scene, self._limit = scene, to_steps(limit)
        self.hands = HandTracker(rest)
        self._stroke: Iterator[Floats] = iter(())
        """The simulated hands in the steps to come."""
        self.choices: list[Choice] = []

    @abstractmethod
    def _draw_trial(self) -> None: ...

    @abstractmethod
    def _draw_attempt(self) -> int:
        """Set the intent, and give the steps of the pause."""

    @abstractmethod
    def _perform(self) -> None:
        """Set `activity` for the next step, and start any `_stroke`."""

    @abstractmethod
    def _began_to_move(self, onset: Onset) -> None:
        """Set `onset`, if this is the trial's movement."""

    @abstractmethod
    def _time_is_up(self) -> bool:
        """Whether the cue phase ends now, where no recording says."""

    @abstractmethod
    def _end_cue(self) -> None:
        """Settle `intent` and `onset` by what the person did. With no onset there is no event."""

    @abstractmethod
    def _holding(self) -> bool:
        """Whether the attempt must go on, whatever the robot does."""

    def _replayed_onset(self) -> None:
        """A recording has come to its event."""

    @property
    def elapsed(self) -> int:
        """Steps of this attempt."""
        return len(self.samples) - 1

    @property
    def onset_is_known(self) -> bool:
        return self.hands.tracked or self._script is not None

    def standing_choices(self) -> list[Choice]:
        """A recording's trial can start at its onset, so what stood before it counts too."""
        listens = self._script and any(choice.phase != Phase.ACT for choice in self.choices)
        return (self._earlier_choices if listens else []) + self.choices

    def seconds_until(self, sample: int) -> float:
        """From the start of this attempt."""
        return (sample - self.samples[0]) / self.sfreq

    def observation(self) -> TaskObservation:
        return self.hands.observation()

    def _trial(self) -> Steps:
        self._earlier_choices, self.choices = self.choices, []
        self._draw_trial()
        self._task.arrange()
        while (yield from self._attempt()):
            pass
        self._judge()

    def _attempt(self) -> Attempt:
        self.phase, self.activity, self.tries = Phase.PAUSE, BLANK, self.tries + 1
        self.samples = [self.sample]
        """How many had arrived after each step of this attempt."""
        self.onset: int | None = None
        self.moved = self._asked_again = False
        pause = self._draw_attempt()
        self._follow_recording()
        while True:
            yield
            if self.elapsed >= pause:
                self.phase = Phase.CUE
            self._perform()
            if self._script.trial_ended if self._script else self._time_is_up():
                break

        self.phase, self.cue_end = Phase.ACT, self.sample
        self._end_cue()
        if self.onset is not None:
            fixed = None if self._script else self.event_seconds
            length = round(fixed * self.sfreq) if fixed else self.sample - self.onset
            while self.sample < self.onset + length:
                yield
                self._perform()
            self.events.append(Event(self.intent, self.onset, length))

        while not self.timed_out:
            if not self._holding() and self._task.finished(self._robot):
                if not self._asked_again:
                    break
                if self._retry_granted():
                    return True
                self._asked_again = False
            elif not self._holding() and self.acting_steps >= self._limit:
                self.timed_out = True
            else:
                yield
                self._perform()
        return False

    def _sense(self) -> None:
        self.samples.append(self.sample)
        self._asked_again |= self.choice == TRY_AGAIN
        if (hands := next(self._stroke, None)) is not None:
            self._scene.steer({"hands": hands})
        self._hands_before = self.hands.positions
        onset = self.hands.update(self._scene.state())
        if self._script:
            self.moved |= onset is not None
            self._follow_recording()
        elif onset and self.phase == Phase.CUE and self.onset is None:
            self._began_to_move(onset)
            self.moved = self.onset is not None

    def _follow_recording(self) -> None:
        if self._script and self._script.trial_started and self.onset is None:
            self.onset = self.sample
            self._replayed_onset()

    def _hear(self, decoded: str | None) -> None:
        self.choices.append(Choice(decoded, self.samples[-2], self.sample, self.phase))
        self.decided, self.decoded = True, decoded or self.decoded
