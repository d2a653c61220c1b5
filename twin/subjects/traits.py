"""The numbers that make one subject differ from another, and the presets."""

from dataclasses import dataclass, replace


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
    ssvep: float = 2.65
    oddball: float = 13.0
    blinks: float = 11.0
    blink_size: float = 300.0
    gaze: float = 25.0
    muscle: float = 2.0
    pops: float = 0.3
    motion: float = 8.0
    line: float = 2.0
    line_hz: float = 50.0


_TYPICAL = Traits()
_GOOD = replace(_TYPICAL, mu=7.5, beta=4.0, imagery=6.5, laterality=0.29, lapses=0.03)
_POOR = replace(_TYPICAL, mu=4.0, beta=3.0, mu_hz=10.0, imagery=1.5, lapses=0.2, muscle=4.0)
# Fatigue is off because it counts the time spent in imagery, and shows in the P300.
_BLANK = replace(_TYPICAL, imagery=0.0, readiness=0.0, gaze=0.0, motion=0.0, fatigue=0.0)
PRESETS = {
    "good": replace(_GOOD, ssvep=2.8, oddball=14.0),
    "typical": _TYPICAL,
    "poor": replace(_POOR, ssvep=1.5, oddball=6.0),
    "blank": replace(_BLANK, ssvep=0.0, oddball=0.0),
}
