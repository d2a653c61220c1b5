"""Which decoder and decision rule run. An entry in plugin.toml may name a subclass of these."""

from functools import cache
from pathlib import Path
from typing import Annotated, ClassVar, TypeVar

from pydantic import AfterValidator, Field, field_validator

from twin import registry
from twin.settings.section import Listed, Pair, Section

_Settings = TypeVar("_Settings", bound=Section)


def _check_band(band: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= band[0] < band[1]:
        raise ValueError("Give the lower edge and then a higher one, such as 8,30")
    return band


Band = Annotated[Pair, AfterValidator(_check_band)]


class DecoderSettings(Section):
    name: str = "pooled"
    """A built-in decoder, or package.module:Name for your own class, pipeline or network."""
    load: str | None = None
    """An earlier run's folder: use its decoder and skip calibration."""


class WindowSettings(DecoderSettings):
    window: float = Field(2.0, ge=0.02, le=30)
    """Seconds of EEG behind each prediction. It is shortened to fit brief calibration trials."""
    hop: float = Field(0.125, ge=0.001, le=30)
    """Seconds between predictions."""
    band: Band = (8.0, 30.0)
    """The frequencies that are decoded, in Hz."""
    channels: Listed[str] = Field(default=("motor",), min_length=1)
    """motor (those over the sensorimotor cortex), all, or electrode names."""


class CustomSettings(WindowSettings):
    epoch: float | None = Field(None, ge=0.2, le=2)
    """With paradigm=p300: a pipeline gets so many seconds after each flash, and no windows."""
    epochs: int = Field(100, ge=1, le=100_000)
    """For a PyTorch module: the most passes over the calibration."""
    learning_rate: float = Field(0.003, gt=0, le=1)
    """For a PyTorch module: Adam's."""


class RiemannSettings(WindowSettings):
    window: float = Field(3.0, ge=0.02, le=30)
    """Seconds of EEG behind each prediction. It is shortened to fit brief calibration trials."""
    hop: float = Field(0.25, ge=0.001, le=30)
    """Seconds between predictions."""
    recentre: bool = True
    """Follow slow drift, without labels, from the pause before each cue."""


class PooledSettings(RiemannSettings):
    recentre: bool = True
    """Follow slow drift, without labels."""
    pool: str | None = None
    """A pooled model's file, from `twin pool`. Unset: the one that comes with twin."""

    @field_validator("pool")
    @classmethod
    def _anchor(cls, path: str | None) -> str | None:
        """A run's settings.yaml must work from any directory."""
        return str(Path(path).expanduser().absolute()) if path else None


class BandPowerSettings(WindowSettings):
    hop: float = Field(0.0625, ge=0.001, le=30)
    """Seconds between predictions."""
    band: Band = (7.0, 31.0)
    """The frequencies, in Hz, among which bands 4 Hz wide are chosen."""
    features: int = Field(3, ge=1, le=20)
    """How many peaks of its r² map each pair of classes takes."""
    notch: float = Field(60.0, ge=0)
    """The mains frequency in Hz, or 0 for no notch."""


class DecisionSettings(Section):
    name: str = "vote"
    """How predictions become a choice."""
    variant: ClassVar[str] = ""
    """Loading a scenario's settings sets it: the rule is the registry's VARIANT/NAME, if any."""


class VoteSettings(DecisionSettings):
    threshold: float = Field(0.0, ge=0, le=1)
    """A window counts only when its likeliest class has at least this probability."""


class CueVoteSettings(VoteSettings):
    queue: float | None = Field(None, gt=0, le=60)
    """Only the cue's last so many seconds' worth of counted windows vote. Unset: all within it."""


class EvidenceSettings(DecisionSettings):
    confidence: float | None = Field(None, gt=0.5, lt=1)
    """The robot acts only when one class is at least this likely. Unset: 0.97; 0.8 at max_tries."""
    max_tries: int = Field(20, ge=1, le=1000)
    """How often a cue is given before giving up, where the task can repeat it."""

    @property
    def usual_confidence(self) -> float:
        return self.confidence or 0.97

    @property
    def last_confidence(self) -> float:
        """At the last of several tries, the alternative is no longer to wait but to fail."""
        return self.confidence or (0.8 if self.max_tries >= 3 else self.usual_confidence)


class DetectionSettings(DecisionSettings):
    threshold: float = Field(0.65, gt=0, le=1)
    """A movement is announced while its probability is at least this."""


class OnsetVoteSettings(VoteSettings):
    threshold: float = Field(default=0.6, ge=0, le=1)
    """The robot takes up a goal only when it has at least this probability."""


class RunningVoteSettings(VoteSettings):
    span: float = Field(default=0.35, ge=0, le=30)
    """The windows that ended within so many seconds vote. At 0, the newest decides alone."""


def rule_settings(scenario: str, name: str, paradigm: str | None = None) -> type[DecisionSettings]:
    """The settings of the rule that `decision=NAME` is in a scenario, which know that rule."""
    kind = registry.entry("scenario", scenario).get("rule", "") if scenario else ""
    variant = scenario if registry.within(scenario, "decision", name) != name else kind
    return _rule_settings(
        registry.entries("paradigm").get(paradigm or "", {}).get("rule", variant), name
    )


@cache
def _rule_settings(variant: str, name: str) -> type[DecisionSettings]:
    base = settings_class("decision", registry.within(variant, "decision", name), DecisionSettings)
    return type(base.__name__, (base,), {"variant": variant, "__module__": __name__})


def settings_class(kind: str, name: str, base: type[_Settings]) -> type[_Settings]:
    """The settings that a name takes. It imports nothing of a user's."""
    entry = registry.entries(kind).get("custom", {}) if ":" in name else registry.entry(kind, name)
    return registry.resolve(entry["settings"]) if "settings" in entry else base
