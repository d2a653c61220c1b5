"""From a subject's name and the user's overrides to one person wearing one cap on one day."""

import logging
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.errors import TwinError, unknown_name
from twin.settings.subjects import SubjectSettings
from twin.subjects.brain import Brain, grow_brain
from twin.subjects.fitted import FittedSubject
from twin.subjects.fitted_file import read_subject
from twin.subjects.head import Cap, Head, head_for
from twin.subjects.noise import frequencies
from twin.subjects.population import draw_person
from twin.subjects.traits import PRESETS, Traits

_SLIP_RADIANS = 0.04
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Subject:
    identity: tuple[int, ...]
    """Mixed into the seed, so that no two subjects or days share their noise."""
    traits: Traits
    head: Head
    brain: Brain
    erd: dict[str, Floats]
    """By imagined class: each rhythm source's fall in power, dB."""
    blink: Floats

    def anatomy(self, key: int) -> np.random.Generator:
        """Draws what is the same for this person with every seed and day. Keys to 5 are taken."""
        return np.random.default_rng([*self.identity[:-1], key])


def build_subject(settings: SubjectSettings, cap: Cap, sfreq: float) -> Subject:
    name = settings.name.strip()
    overrides = settings.model_dump(exclude={"name", "population", "day"}, exclude_none=True)
    if settings.population != "trained" and not name.isdecimal():
        _log.warning("subject.population applies only to subject=0,1,…, and not to %s.", name)
    if name in PRESETS:
        # The presets share one head, so that they differ in their traits alone.
        person, traits = (0, 0), PRESETS[name]
    elif name.isdecimal() and len(name) < 100:
        person, traits = draw_person(settings.population, int(name))
    elif name.lower().endswith((".yaml", ".yml")):
        fitted = read_subject(Path(name).expanduser())
        return fitted_subject(fitted, fitted.overridden(overrides), cap, sfreq, settings.day)
    else:
        hint = "A subject can also be an integer from 0, or a FILE.yaml from `twin fit-subject`."
        raise TwinError(f"{unknown_name('subject', name, PRESETS)} {hint}")
    traits = replace(traits, **overrides)
    head = head_for(_as_worn(cap, person, settings.day))
    brain = grow_brain(head, traits, frequencies(sfreq), np.random.default_rng([*person, 2]))
    return _assembled(person, settings.day, traits, head, brain, head.eyes()[0])


def fitted_subject(
    fitted: FittedSubject, traits: Traits, cap: Cap, sfreq: float, day: int = 0
) -> Subject:
    person = (2, zlib.crc32(fitted.mixing.astype("<f4").tobytes()))
    cap = _as_worn(cap, person, day)
    brain, blink = fitted.under(cap, traits, frequencies(sfreq))
    return _assembled(person, day, traits, head_for(cap), brain, blink)


def _as_worn(cap: Cap, person: tuple[int, int], day: int) -> Cap:
    slip = np.random.default_rng([*person, 3, day]).normal(0, _SLIP_RADIANS, 3)
    return cap._replace(slip=tuple(slip)) if day else cap


def _assembled(
    person: tuple[int, int], day: int, traits: Traits, head: Head, brain: Brain, blink: Floats
) -> Subject:
    if day:
        brain = _on_another_day(brain, np.random.default_rng([*person, 4, day]))
    return Subject((*person, day), traits, head, brain, brain.erd.by_class(traits), blink)


def _on_another_day(brain: Brain, rng: np.random.Generator) -> Brain:
    """Every source, and every electrode's own noise, is a little stronger or weaker."""

    def varied(patterns: Floats) -> Floats:
        return np.asarray(patterns * rng.lognormal(0, 0.15, patterns.shape[1]))

    patterns = varied(brain.patterns)
    layers = tuple(replace(layer, mixing=varied(layer.mixing)) for layer in brain.background)
    return replace(brain, background=layers, patterns=patterns)
