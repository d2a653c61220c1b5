"""An executed movement: the readiness potential, its direction tuning, ERD and motion artifacts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Floats
from twin.eeg.source import Activity, Movement
from twin.subjects.noise import ramp
from twin.subjects.responses.base import Block, Response
from twin.subjects.responses.imagery import rebound
from twin.subjects.traits import Traits

_SAME_ONSET = 0.1
_EXECUTION_GAIN = 1.4
# Seconds from onset, and the share of the value at onset. After the mean of 50 self-paced
# movements that Usman Rashid recorded.
_READINESS = (
    (-2.2, -1.5, -1.0, -0.5, -0.3, -0.1, 0.0, 0.1, 0.3, 0.5, 0.8, 1.4, 2.2),
    (0.0, 0.12, 0.19, 0.35, 0.53, 0.83, 1.0, 1.03, 0.73, 0.49, 0.22, 0.2, 0.0),
)
# Its late part, over the hand area opposite the moving hand.
_LATERALISED = (-0.8, -0.4, 0.0, 0.15, 0.9), (0.0, 0.08, 0.25, 0.25, 0.0)
# Premotor, motor and parietal patches, and each one's preferred direction in eighths of a turn.
_TUNED = {"FC1": 0, "FC2": 4, "Cz": 2, "C3": 3, "C4": 1, "CP1": 7, "CP2": 5, "P3": 4, "P4": 0}
_TUNED |= {"FC5": 6, "FC6": 6, "Pz": 2}


@dataclass
class _Reach:
    hand: str
    traits: Traits
    patterns: Floats
    erd: Floats
    size: float
    sway: float
    known: float
    onset: float
    end: float
    aims: list[tuple[float, float | None]]
    """From when each direction holds."""
    called_off: float = math.inf

    def add_to(self, block: Block) -> None:
        times, traits, since = block.times, self.traits, block.times - self.onset
        meant = ramp(times, self.known, 0.25) * (1 - ramp(times, self.called_off, 0.3))
        under_way = 1 - ramp(times, self.end, 0.6)
        building = 0.6 * ramp(since, -1.8, 1.6) + 0.4 * ramp(since, -0.3, 0.5)
        block.erd += np.outer(self.erd, meant * building * under_way)

        aim = np.zeros((2, len(times)))
        for start, angle in self.aims:
            goal = [[0.0], [0.0]] if angle is None else [[math.cos(angle)], [math.sin(angle)]]
            aim += (goal - aim) * ramp(times, start, 0.2)
        # The direction-dependent part grows with the readiness potential, and lasts the reach.
        tuned = traits.tuning * np.interp(np.minimum(since, 0), *_READINESS) * under_way
        slow = [np.interp(since, *_READINESS), np.interp(since, *_LATERALISED), *(aim * tuned)]
        block.scalp -= self.patterns[:, :4] @ (traits.readiness * self.size * meant * slow)

        if self.called_off == math.inf:
            block.erd -= rebound(self.erd, traits.rebound, times - self.end)
            moving = traits.motion * ramp(times, max(self.onset, self.known), 0.15) * under_way
            artifacts = [self.sway * np.sin(2 * np.pi * 1.3 * since), block.muscle]
            block.scalp += self.patterns[:, 4:] @ (moving * artifacts)

    def revise(self, movement: Movement, now: float, soon: float) -> bool:
        changed = False
        if movement.direction != self.aims[-1][1]:
            self.aims.append((soon, movement.direction))
            changed = True
        end = max(self.onset + movement.duration, now)
        if now < self.end and end != self.end:
            self.end, changed = end, True
        return changed


class MovementResponse(Response):
    _reach: _Reach | None = None

    @cached_property
    def _patterns(self) -> dict[str, Floats]:
        """By hand: channels × (midline, hand area, rightward, forward, cable sway, neck muscle)."""
        head, rng = self.subject.head, self.subject.anatomy(5)
        midline = head.sized(head.under(("FCz", "Cz", "CPz"), 0.25).sum(axis=1), "Cz")
        # Each patch answers with the cosine of the angle between the reach and its own direction.
        preferred = rng.uniform(0, 2 * np.pi) + np.pi / 4 * np.array(list(_TUNED.values()))
        axes = head.under(tuple(_TUNED), 0.13) @ np.c_[np.cos(preferred), np.sin(preferred)]
        axes = axes[: head.n_channels] / np.linalg.norm(axes[head.n_channels :], axis=1).max()
        sway = head.electrodes[: head.n_channels] @ rng.normal(0, 0.7, 3)
        neck = head.near(("PO9", "PO10", "Iz"), 0.45).sum(axis=1)
        return {
            hand: np.column_stack([midline, head.sized(head.under([site], 0.2)), axes, sway, neck])
            for hand, site in (("left", "C4"), ("right", "C3"))
        }

    def follow(self, activity: Activity, now: float) -> bool:
        reach, movement, soon = self._reach, activity.movement, now + self.traits.reaction_time / 2
        if (
            reach
            and movement
            and movement.hand == reach.hand
            and abs(now + movement.until_onset - reach.onset) <= _SAME_ONSET
        ):
            return reach.revise(movement, now, soon)
        if reach and now < reach.onset - _SAME_ONSET:
            reach.called_off = now
        self._reach = None
        if movement:
            # Rounded, so that an onset does not depend on the read in which it was announced.
            onset = round(now + movement.until_onset, 6)
            self._reach = _Reach(
                movement.hand,
                self.traits,
                self._patterns[movement.hand],
                erd=_EXECUTION_GAIN * self.varied(0.15) * self.subject.erd[movement.hand],
                size=self.varied(0.2),
                sway=self.rng.standard_normal(),
                known=soon,
                onset=onset,
                end=onset + movement.duration,
                aims=[(now, movement.direction)],
            )
            self.episodes.append(self._reach)
        return bool(reach or movement)
