"""What the subject does, as episodes in time, and what those do to the cortical sources.

Everything here is causal: an episode that is added or changed now leaves earlier samples as they
were. That is what lets the source draw a block ahead, and draw it again when the task changes.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from twin.arrays import Floats
from twin.eeg.source import Activity, Movement
from twin.subjects import potentials
from twin.subjects.brain import is_beta
from twin.subjects.potentials import Row, ramp
from twin.subjects.traits import Traits

_TIRING_SECONDS, _RECOVERY_SECONDS = 900.0, 1200.0
_SAME_ONSET = 0.1
_EXECUTION_GAIN = 1.4
_AFTERMATH = 4.0
_CUE_SIDES = {"left": -1.0, "right": 1.0}


@dataclass
class Drive:
    """What the episodes do during one block."""

    times: Floats
    falls: Floats
    """Rhythm sources × samples: the fall in power, dB."""
    waves: Floats
    """`Row` × samples, µV."""


def _rebound(fall: Floats, share: float, since_end: Floats) -> Floats:
    bump = ramp(since_end, 0.2, 0.6) - ramp(since_end, 0.8, 1.4)
    return np.outer(share * is_beta(len(fall)) * np.maximum(fall, 0), bump)


@dataclass
class _Imagery:
    fall: Floats
    start: float
    end: float = math.inf

    def add_to(self, drive: Drive, traits: Traits) -> None:
        held = ramp(drive.times, self.start, 0.5) * (1 - ramp(drive.times, self.end, 0.6))
        drive.falls += np.outer(self.fall, held)
        if self.end < math.inf:
            depth = min(max(self.end - self.start, 0), 1)
            drive.falls -= _rebound(depth * self.fall, traits.rebound, drive.times - self.end)


@dataclass
class _Cue:
    end: float
    """When it appeared: all that it evokes is aftermath."""
    size: float
    fatigue: float
    jitter: float

    def add_to(self, drive: Drive, traits: Traits) -> None:
        since = drive.times - self.end
        size = traits.p300 * self.size
        drive.waves[Row.VISUAL] += size * potentials.visual(since)
        late = potentials.p300(since, 0.33 + 0.12 * self.fatigue + self.jitter)
        drive.waves[Row.P300] += size * (1 - 0.7 * self.fatigue) * late


@dataclass
class _Look:
    side: float
    start: float
    end: float

    def add_to(self, drive: Drive, traits: Traits) -> None:
        away = ramp(drive.times, self.start, 0.06) * (1 - ramp(drive.times, self.end, 0.08))
        drive.waves[Row.GAZE] += traits.gaze * self.side * away


@dataclass
class _Reach:
    hand: str
    fall: Floats
    size: float
    sway: float
    known: float
    onset: float
    end: float
    called_off: float = math.inf
    aims: list[tuple[float, float | None]] = field(default_factory=list)
    """From when each direction holds."""

    def add_to(self, drive: Drive, traits: Traits) -> None:
        times, waves = drive.times, drive.waves
        since = times - self.onset
        meant = ramp(times, self.known, 0.25) * (1 - ramp(times, self.called_off, 0.3))
        over = ramp(times, self.end, 0.6)
        building = 0.6 * ramp(since, -1.8, 1.6) + 0.4 * ramp(since, -0.3, 0.5)
        drive.falls += np.outer(self.fall, meant * building * (1 - over))

        size = traits.readiness * self.size * meant
        waves[Row.READINESS] += size * potentials.readiness(since)
        motor = Row.RIGHT_HAND if self.hand == "right" else Row.LEFT_HAND
        waves[motor] += size * potentials.lateralised(since)
        aim = np.zeros((2, len(times)))
        for start, angle in self.aims:
            goal = [[0.0], [0.0]] if angle is None else [[math.cos(angle)], [math.sin(angle)]]
            aim += (goal - aim) * ramp(times, start, 0.2)
        tuned = traits.tuning * size * potentials.tuned(since) * (1 - over)
        waves[[Row.RIGHTWARD, Row.FORWARD]] += aim * tuned

        if self.called_off == math.inf:
            drive.falls -= _rebound(self.fall, traits.rebound, times - self.end)
            started = max(self.onset, self.known)
            moving = traits.motion * ramp(times, started, 0.15) * (1 - over)
            waves[Row.SWAY] += self.sway * moving * np.sin(2 * np.pi * 1.3 * since)
            waves[Row.STRAIN] += moving


class Mind:
    """Follows the task. Times are seconds since the source was reset."""

    def __init__(self, traits: Traits, falls: dict[str, Floats], rng: np.random.Generator) -> None:
        self._traits, self._falls = traits, falls
        # Apart, so that one kind of episode never shifts the draws of another.
        self._imagery_rng, self._cue_rng, self._reach_rng = rng.spawn(3)
        self._episodes: list[_Imagery | _Cue | _Look | _Reach] = []
        self._imagined: str | None = None
        self._cue: str | None = None
        self._imagery: _Imagery | None = None
        self._look: _Look | None = None
        self._reach: _Reach | None = None
        self._fatigue, self._fatigue_at = 0.0, 0.0

    def fatigue(self, now: float) -> float:
        """From 0 (rested) to 1."""
        elapsed = now - self._fatigue_at
        if self._imagery is None:
            return self._fatigue * math.exp(-elapsed / _RECOVERY_SECONDS)
        worn = -math.expm1(-elapsed * self._traits.fatigue / _TIRING_SECONDS)
        return self._fatigue + (1 - self._fatigue) * worn

    def follow(self, activity: Activity, now: float) -> bool:
        """Take up the activity, and say whether that changes what is to come."""
        changed = False
        if activity.imagery != self._imagined:
            self._imagine(activity.imagery, now)
            changed = True
        if activity.cue != self._cue:
            self._see(activity.cue, now)
            changed = True
        if activity.movement or self._reach:
            changed |= self._move(activity.movement, now)
        return changed

    def drive(self, times: Floats) -> Drive:
        self._episodes = [one for one in self._episodes if one.end + _AFTERMATH > times[0]]
        falls = np.zeros((len(self._falls["left"]), len(times)))
        drive = Drive(times, falls, np.zeros((len(Row), len(times))))
        for episode in self._episodes:
            episode.add_to(drive, self._traits)
        return drive

    def _varied(self, rng: np.random.Generator, spread: float) -> float:
        spread *= self._traits.variability
        return math.exp(spread * rng.standard_normal() - spread**2 / 2)

    def _imagine(self, imagined: str | None, now: float) -> None:
        traits, rng = self._traits, self._imagery_rng
        self._fatigue, self._fatigue_at = self.fatigue(now), now
        start = now + traits.reaction_time * self._varied(rng, 0.25)
        effort = self._varied(rng, 0.2) * (1 - 0.4 * self._fatigue)
        effort *= rng.uniform() >= traits.lapses
        if self._imagery:
            self._imagery.end = start
        self._imagined, self._imagery = imagined, None
        if imagined in self._falls:
            self._imagery = _Imagery(effort * self._falls[imagined], start)
            self._episodes.append(self._imagery)

    def _see(self, cue: str | None, now: float) -> None:
        rng = self._cue_rng
        self._cue = cue
        if self._look:
            self._look.end = min(self._look.end, now + 0.2)
        if cue is None:
            return
        jitter = 0.02 * self._traits.variability * rng.standard_normal()
        self._episodes.append(_Cue(now, self._varied(rng, 0.25), self.fatigue(now), jitter))
        # Some looks fall short or never come, and the eyes return when they will.
        extent, stay = max(rng.normal(1, 0.7), 0), rng.uniform(0.8, 4)
        if cue in _CUE_SIDES:
            self._look = _Look(extent * _CUE_SIDES[cue], now + 0.22, now + stay)
            self._episodes.append(self._look)

    def _move(self, movement: Movement | None, now: float) -> bool:
        reach, soon = self._reach, now + self._traits.reaction_time / 2
        if (
            reach
            and movement
            and movement.hand == reach.hand
            and abs(now + movement.until_onset - reach.onset) <= _SAME_ONSET
        ):
            return self._revise(reach, movement, now, soon)
        if reach and now < reach.onset - _SAME_ONSET:
            reach.called_off = now
        self._reach = None
        if movement:
            rng = self._reach_rng
            # Rounded, so that an onset does not depend on the read in which it was announced.
            onset = round(now + movement.until_onset, 6)
            self._reach = _Reach(
                movement.hand,
                fall=_EXECUTION_GAIN * self._varied(rng, 0.15) * self._falls[movement.hand],
                size=self._varied(rng, 0.2),
                sway=rng.standard_normal(),
                known=soon,
                onset=onset,
                end=onset + movement.duration,
                aims=[(now, movement.direction)],
            )
            self._episodes.append(self._reach)
        return True

    @staticmethod
    def _revise(reach: _Reach, movement: Movement, now: float, soon: float) -> bool:
        changed = False
        if movement.direction != reach.aims[-1][1]:
            reach.aims.append((soon, movement.direction))
            changed = True
        end = max(reach.onset + movement.duration, now)
        if now < reach.end and end != reach.end:
            reach.end, changed = end, True
        return changed
