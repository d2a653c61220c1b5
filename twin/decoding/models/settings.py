"""Settings of the decoders that serve one study or one paradigm."""

from pathlib import Path

from pydantic import Field, field_validator

from twin.settings.decoding import Band, DecoderSettings, EvidenceSettings, WindowSettings
from twin.settings.section import Listed


class ATCNetSettings(DecoderSettings):
    name: str = "atcnet"
    """A built-in decoder, or package.module:Name for your own class, pipeline or network."""
    window: float = Field(7.0, ge=0.25, le=30)
    """Seconds of EEG behind each prediction. It is shortened to fit brief calibration trials."""
    hop: float = Field(1.0, ge=0.001, le=30)
    """Seconds between predictions."""
    channels: Listed[str] = Field(("motor",), min_length=1)
    """motor (those over the sensorimotor cortex), all, or electrode names."""
    pretrained: str | None = None
    """A stored ATCNet's folder: calibration fine-tunes it, and keeps its window and channels."""
    epochs: int | None = Field(None, ge=1, le=100_000)
    """At most so many passes over the calibration. Unset: 30, or 15 when fine-tuning."""
    checkpoint: str | None = None
    """A file in which training is kept after each epoch, and from which it goes on."""

    @field_validator("pretrained", "checkpoint")
    @classmethod
    def _anchor(cls, path: str | None) -> str | None:
        """A run's settings.yaml must work from any directory."""
        return str(Path(path).expanduser().absolute()) if path else None


class PreprocessingSettings(DecoderSettings):
    notch: float = Field(50.0, ge=0)
    """The mains frequency in Hz, or 0 for no notch."""
    ica: bool = True
    """Remove the blatant artifacts that ICA finds in the calibration data."""


class PublishedSettings(PreprocessingSettings):
    rate: float = Field(50.0, ge=20, le=1000)
    """Samples a second in the model's window of 1 s. The paper keeps all 500."""


class NetworkSettings(PublishedSettings):
    epochs: int = Field(40, ge=1, le=10_000)
    """The most passes over the calibration data. Training ends sooner when it stops improving."""


class ReachDecoderSettings(DecoderSettings):
    band: Band = (0.03, 3.0)
    """The frequencies that are decoded, in Hz."""
    channels: Listed[str] = Field(default=("inner",), min_length=1)
    """inner (away from the eyes and the rim of the cap), all, or electrode names."""
    false_starts: float = Field(default=0.5, ge=0.001, le=20)
    """The onset threshold is set to give this many false starts a minute in calibration."""

    @field_validator("band")
    @classmethod
    def _slow(cls, band: tuple[float, float]) -> tuple[float, float]:
        if band[1] > 6:
            raise ValueError("Slow potentials are sampled at 16 Hz: keep the band below 6 Hz")
        return band


class TangentSvmSettings(WindowSettings):
    hop: float = Field(0.00625, ge=0.001, le=30)
    """Seconds between predictions."""
    band: Band = (5.0, 15.0)
    """The frequencies that are decoded, in Hz."""
    channels: Listed[str] = Field(("paper",), min_length=1)
    """paper (all of a small cap, the paper's 30 of a larger one), motor, all, or electrodes."""
    difference: bool = True
    """Decode the change from each sample to the next."""


class FlickerSettings(DecoderSettings):
    delay: float = Field(default=1.0, ge=0, le=5)
    """The first seconds of a cue are not heard: the eyes are still on their way."""
    hop: float = Field(default=0.25, ge=0.001, le=30)
    """Seconds between predictions."""
    channels: Listed[str] = Field(default=("posterior",), min_length=1)
    """posterior (the ten nearest Oz), all, or electrode names."""


class ErpSettings(DecoderSettings):
    epoch: float = Field(default=0.8, ge=0.2, le=2)
    """Seconds of EEG after each flash."""
    band: Band = (1.0, 12.0)
    """The frequencies that are decoded, in Hz."""
    channels: Listed[str] = Field(default=("posterior",), min_length=1)
    """posterior (the sixteen nearest Pz), all, or electrode names."""


class StoppingSettings(EvidenceSettings):
    confidence: float = Field(default=0.99, gt=0.5, lt=1)
    """The robot acts only when one item is at least this likely."""
    max_tries: int = Field(default=8, ge=1, le=1000)
    """How often the stimuli are shown before the user is taken to be at rest."""
