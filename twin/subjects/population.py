"""Who `subject=0,1,…` are: trained users, or people at their first session."""

from dataclasses import replace
from functools import partial

import numpy as np

from twin.subjects.traits import PRESETS, Traits

_TYPICAL = PRESETS["typical"]
# The share of novices who do worse, and the skill at it. Sized by PhysioNet's first-time users.
_NOVICE_SKILL = ((0.0, 0.12, 0.5, 0.7, 0.88, 1.0), (0.1, 0.1, 0.42, 0.58, 0.8, 0.97))
_NO_CONTROL = 0.1
_GOLDEN_STEP = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio.


def draw_person(population: str, number: int) -> tuple[tuple[int, int], Traits]:
    """The seed of this person's head and noise, and their traits."""
    if population == "trained":
        rng = np.random.default_rng([1, number, 1])
        person, traits = (1, number), _of_skill(float(rng.uniform()), rng)
    else:
        # Golden steps spread the ranks evenly, so that any dozen in a row stand for the population.
        rank = (2**63 + number * _GOLDEN_STEP) % 2**64 / 2**64
        person, traits = (3, number), _novice(rank, np.random.default_rng([3, number, 1]))
    # Evoked responses owe nothing to skill at imagery, or to practice.
    rng = np.random.default_rng([*person, 5])
    ssvep, oddball = _around(rng, _TYPICAL.ssvep, 0.25), _around(rng, 14.5, 0.3)
    return person, replace(traits, ssvep=ssvep, oddball=oddball)


def _novice(rank: float, rng: np.random.Generator) -> Traits:
    """`rank` is the share of novices who tell left from right less well."""
    traits = _of_skill(float(np.interp(rank, *_NOVICE_SKILL)), rng)
    if rank < _NO_CONTROL:
        return replace(traits, readiness=_around(rng, 2.0, 0.35), tuning=0.0)
    # Most real people who fail at left against right still weaken their rhythms, on both sides.
    imagery = max(traits.imagery, _around(rng, 2.5, 0.3))
    return replace(
        traits,
        imagery=imagery,
        laterality=traits.laterality * traits.imagery / imagery,
        readiness=_around(rng, 6 + 6 * rank, 0.35),
        tuning=min(_around(rng, 0.12 + 0.2 * rank, 0.35), _TYPICAL.tuning),
    )


def _around(rng: np.random.Generator, median: float, spread: float) -> float:
    return median * float(np.exp(spread * np.clip(rng.standard_normal(), -2, 2)))


def _of_skill(skill: float, rng: np.random.Generator) -> Traits:
    """Skill runs from no control at all, up to 0.1, to better than `good` at 1."""
    around = partial(_around, rng)

    def by_skill(trait: str, none: float, best: float) -> float:
        presets = [getattr(PRESETS[name], trait) for name in ("poor", "typical", "good")]
        return float(np.interp(skill, [0.1, 0.25, 0.5, 0.85, 1], [none, *presets, best]))

    return Traits(
        background=around(_TYPICAL.background, 0.2),
        exponent=float(rng.uniform(0.8, 1.3)),
        alpha=around(_TYPICAL.alpha, 0.4),
        mu=around(by_skill("mu", 2.5, 9.0), 0.2),
        mu_hz=float(rng.uniform(9.5, 12.0)),
        beta=around(by_skill("beta", 2.0, 4.5), 0.2),
        imagery=by_skill("imagery", 0.0, 6.5),
        laterality=around(by_skill("laterality", 0.3, 0.35), 0.15),
        feet=around(1.0, 0.3),
        rebound=around(_TYPICAL.rebound, 0.3),
        lapses=by_skill("lapses", 0.25, 0.02),
        reaction_time=around(_TYPICAL.reaction_time, 0.2),
        drift=around(1.0, 0.25),
        fatigue=around(1.0, 0.4),
        readiness=around(12.0, 0.25),
        p300=around(_TYPICAL.p300, 0.3),
        blinks=around(_TYPICAL.blinks, 0.4),
        blink_size=around(_TYPICAL.blink_size, 0.3),
        gaze=around(_TYPICAL.gaze, 0.7),
        muscle=around(_TYPICAL.muscle, 0.6),
        pops=around(_TYPICAL.pops, 0.6),
    )
