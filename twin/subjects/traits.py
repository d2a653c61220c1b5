"""The numbers that make one subject differ from another: the presets and the population."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Traits:
    """The typical subject. `SubjectSettings` gives each field's meaning and unit."""

    background: float = 10.5
    exponent: float = 1.1
    alpha: float = 9.0
    mu: float = 4.7
    mu_hz: float = 11.0
    beta: float = 3.5
    imagery: float = 3.3
    laterality: float = 0.33
    feet: float = 1.0
    rebound: float = 0.5
    lapses: float = 0.1
    reaction_time: float = 0.3
    variability: float = 1.0
    drift: float = 1.0
    fatigue: float = 1.0
    readiness: float = 14.0
    tuning: float = 0.32
    p300: float = 9.0
    blinks: float = 11.0
    blink_size: float = 300.0
    gaze: float = 25.0
    muscle: float = 2.0
    pops: float = 0.3
    motion: float = 8.0
    line: float = 2.0
    line_hz: float = 50.0


_TYPICAL = Traits()
PRESETS = {
    "good": replace(_TYPICAL, mu=7.5, beta=4.0, imagery=6.5, laterality=0.29, lapses=0.03),
    "typical": _TYPICAL,
    "poor": replace(_TYPICAL, mu=4.0, beta=3.0, mu_hz=10.0, imagery=1.5, lapses=0.2, muscle=4.0),
    # Fatigue is off because it counts the time spent in imagery, and shows in the P300.
    "blank": replace(_TYPICAL, imagery=0.0, readiness=0.0, gaze=0.0, motion=0.0, fatigue=0.0),
}


def draw_traits(rng: np.random.Generator) -> Traits:
    """One person of the population, which runs from no control at all to better than `good`."""

    def around(median: float, spread: float) -> float:
        return median * float(np.exp(spread * np.clip(rng.standard_normal(), -2, 2)))

    skill = float(rng.uniform())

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
