"""The shapes, in time and over the scalp, of everything that is locked to a cue or a movement."""

from enum import IntEnum

import numpy as np

from twin.arrays import Floats
from twin.subjects.head import Head

# Seconds from onset, and the share of the value at onset. After the mean of 50 self-paced
# movements that Usman Rashid recorded.
_READINESS = (
    (-2.2, -1.5, -1.0, -0.5, -0.3, -0.1, 0.0, 0.1, 0.3, 0.5, 0.8, 1.4, 2.2),
    (0.0, 0.12, 0.19, 0.35, 0.53, 0.83, 1.0, 1.03, 0.73, 0.49, 0.22, 0.2, 0.0),
)
# Premotor, motor and parietal patches, and each one's preferred direction in eighths of a turn.
_TUNED = {"FC1": 0, "FC2": 4, "Cz": 2, "C3": 3, "C4": 1, "CP1": 7, "CP2": 5, "P3": 4, "P4": 0}
_TUNED |= {"FC5": 6, "FC6": 6, "Pz": 2}


class Row(IntEnum):
    VISUAL = 0
    P300 = 1
    READINESS = 2
    LEFT_HAND = 3
    RIGHT_HAND = 4
    RIGHTWARD = 5
    FORWARD = 6
    GAZE = 7
    SWAY = 8
    STRAIN = 9
    """The envelope of the neck muscles' noise."""


def ramp(times: Floats, start: float, length: float) -> Floats:
    """A smooth step: exactly 0 until `start`, and 1 from `length` later."""
    share = np.minimum(np.maximum((times - start) / length, 0), 1)
    return np.asarray(share * share * (3 - 2 * share))


def bump(times: Floats, centre: float, reach: float) -> Floats:
    """1 at the centre, and exactly 0 further than `reach` from it."""
    return ramp(-np.abs(times - centre), -reach, reach)


def visual(since: Floats) -> Floats:
    """P1 and N1, as shares of the P300."""
    return 0.45 * bump(since, 0.1, 0.045) - 0.6 * bump(since, 0.165, 0.055)


def p300(since: Floats, latency: float) -> Floats:
    return bump(since, max(latency, 0.2), 0.16)


def readiness(since: Floats) -> Floats:
    return -np.interp(since, *_READINESS)


def lateralised(since: Floats) -> Floats:
    """The late part over the hand area opposite the moving hand."""
    return -np.interp(since, (-0.8, -0.4, 0.0, 0.15, 0.9), (0.0, 0.08, 0.25, 0.25, 0.0))


def tuned(since: Floats) -> Floats:
    """The direction-dependent part grows with the readiness potential, and lasts the reach."""
    return readiness(np.minimum(since, 0))


def scalp_patterns(head: Head, rng: np.random.Generator) -> Floats:
    """Channels × `Row`."""
    patterns = np.zeros((head.n_channels, len(Row)))
    patterns[:, Row.VISUAL] = head.sized(head.under(("O1", "O2"), 0.25).sum(axis=1))
    late = head.under(("Pz", "PO3", "PO4", "CPz"), 0.4).sum(axis=1)
    patterns[:, Row.P300] = head.sized(late, "Pz")
    midline = head.under(("FCz", "Cz", "CPz"), 0.25).sum(axis=1)
    patterns[:, Row.READINESS] = head.sized(midline, "Cz")
    patterns[:, [Row.LEFT_HAND, Row.RIGHT_HAND]] = head.sized(head.under(("C4", "C3"), 0.2))

    # Each patch answers with the cosine of the angle between the reach and its own direction.
    preferred = rng.uniform(0, 2 * np.pi) + np.pi / 4 * np.array(list(_TUNED.values()))
    axes = head.under(tuple(_TUNED), 0.13) @ np.c_[np.cos(preferred), np.sin(preferred)]
    largest = np.linalg.norm(axes[head.n_channels :], axis=1).max()
    patterns[:, [Row.RIGHTWARD, Row.FORWARD]] = axes[: head.n_channels] / largest

    patterns[:, Row.GAZE] = head.eyes()[1]
    patterns[:, Row.SWAY] = head.electrodes[: head.n_channels] @ rng.normal(0, 0.7, 3)
    patterns[:, Row.STRAIN] = head.near(("PO9", "PO10", "Iz"), 0.45).sum(axis=1)
    return patterns
