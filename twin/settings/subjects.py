"""Who the virtual subject is. A trait that is left unset is the subject's own; 0 turns it off."""

from typing import Literal

from pydantic import Field

from twin.settings.section import Section


class SubjectSettings(Section):
    name: str = "good"
    """good, typical, poor, blank, an integer (drawn from the population) or a fitted YAML file."""
    population: Literal["trained", "novice"] = "trained"
    """Who subject=0,1,… are: trained users, or novices, who do as well as real first-time users."""
    day: int = Field(0, ge=0)
    """On each day after day 0 the cap sits a little differently, and the rhythms differ."""
    background: float | None = Field(None, ge=0, le=200)
    """The 1/f background, µV RMS over 1–40 Hz."""
    exponent: float | None = Field(None, ge=0, le=3)
    """The background's power falls as 1/f to this power."""
    alpha: float | None = Field(None, ge=0, le=200)
    """The alpha rhythm over the back of the head, µV RMS."""
    mu: float | None = Field(None, ge=0, le=200)
    """The mu rhythm over the hand areas, µV RMS."""
    mu_hz: float | None = Field(None, ge=7, le=14)
    """The mu rhythm's frequency. Beta lies at twice this."""
    beta: float | None = Field(None, ge=0, le=200)
    """The beta rhythm over the hand areas, µV RMS."""
    imagery: float | None = Field(None, ge=0, le=30)
    """How far an imagined hand weakens the mu sources, in dB, as the mean of both sides."""
    laterality: float | None = Field(None, ge=0, le=10)
    """The share by which that fall is deeper opposite the hand, and shallower on its side."""
    feet: float | None = Field(None, ge=0, le=10)
    """The strength of foot imagery; 1 is usual."""
    rebound: float | None = Field(None, ge=0, le=3)
    """Beta's overshoot after a task, as a share of its fall."""
    lapses: float | None = Field(None, ge=0, le=1)
    """The share of trials in which the imagery fails to come."""
    reaction_time: float | None = Field(None, ge=0, le=2)
    """Mean seconds from a change of task to the brain's response."""
    variability: float | None = Field(None, ge=0, le=5)
    """How much rhythms and effort vary from trial to trial; 1 is usual."""
    drift: float | None = Field(None, ge=0, le=5)
    """How much the signal drifts between runs and within them; 1 is usual."""
    fatigue: float | None = Field(None, ge=0, le=100)
    """How fast mental effort tires the subject; 1 is usual."""
    readiness: float | None = Field(None, ge=0, le=100)
    """The slow negative potential at Cz as a movement starts, µV."""
    tuning: float | None = Field(None, ge=0, le=1)
    """The part of that potential which depends on the reach's direction, as a share of it."""
    p300: float | None = Field(None, ge=0, le=100)
    """The rested P300 at Pz, µV. The visual response scales with it."""
    ssvep: float | None = Field(None, ge=0, le=100)
    """The response to a flicker of 15 Hz that the subject looks at, µV at Oz."""
    oddball: float | None = Field(None, ge=0, le=100)
    """The P300 to a flash of the attended item, µV at Pz. Flashes' other responses follow it."""
    blinks: float | None = Field(None, ge=0, le=120)
    """Blinks a minute."""
    blink_size: float | None = Field(None, ge=0, le=2000)
    """A blink at Fp1, µV."""
    gaze: float | None = Field(None, ge=0, le=500)
    """A look towards a left or right cue, µV at F7 and F8."""
    muscle: float | None = Field(None, ge=0, le=120)
    """Bursts of jaw, forehead and neck muscle a minute."""
    pops: float | None = Field(None, ge=0, le=120)
    """Electrode pops a minute, over the whole cap."""
    motion: float | None = Field(None, ge=0, le=500)
    """Cable sway and neck muscle during an executed movement, µV."""
    line: float | None = Field(None, ge=0, le=500)
    """Mains hum, µV RMS."""
    line_hz: float | None = Field(None, ge=10, le=400)
    """The mains frequency."""
