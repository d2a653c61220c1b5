"""From a subject's name and the user's overrides to one person wearing one cap on one day."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.errors import unknown_name
from twin.subjects.brain import Brain, grow_brain
from twin.subjects.head import Cap, Head, head_for
from twin.subjects.noise import frequencies
from twin.subjects.potentials import scalp_patterns
from twin.subjects.settings import SubjectSettings
from twin.subjects.traits import PRESETS, Traits, draw_traits

_SLIP_RADIANS = 0.04


@dataclass(frozen=True)
class Subject:
    identity: tuple[int, ...]
    """Mixed into the seed, so that no two subjects or days share their noise."""
    traits: Traits
    head: Head
    brain: Brain
    potentials: Floats
    """Channels × `Row`."""
    blink: Floats


def build_subject(settings: SubjectSettings, cap: Cap, sfreq: float) -> Subject:
    name = settings.name.strip()
    if name in PRESETS:
        # The presets share one head, so that they differ in their traits alone.
        person, traits = (0, 0), PRESETS[name]
    elif name.isdecimal():
        person = (1, int(name))
        traits = draw_traits(np.random.default_rng([*person, 1]))
    else:
        raise unknown_name("subject", name, PRESETS)
    traits = replace(traits, **settings.model_dump(exclude={"name", "day"}, exclude_none=True))
    anatomy, tuning = np.random.default_rng([*person, 2]).spawn(2)
    today = np.random.default_rng([*person, 3, settings.day])
    if settings.day:
        cap = cap._replace(slip=tuple(today.normal(0, _SLIP_RADIANS, 3)))
    head = head_for(cap)
    brain = grow_brain(head, traits, frequencies(sfreq), anatomy)
    if settings.day:
        brain = _on_another_day(brain, today)
    potentials = scalp_patterns(head, tuning)
    return Subject((*person, settings.day), traits, head, brain, potentials, head.eyes()[0])


def _on_another_day(brain: Brain, rng: np.random.Generator) -> Brain:
    """Every source, and every electrode's own noise, is a little stronger or weaker."""

    def varied(patterns: Floats) -> Floats:
        return np.asarray(patterns * rng.lognormal(0, 0.15, patterns.shape[1]))

    patterns = varied(brain.patterns)
    layers = tuple(replace(layer, mixing=varied(layer.mixing)) for layer in brain.background)
    return replace(brain, background=layers, patterns=patterns)
