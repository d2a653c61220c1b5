"""Settings of `decoder=atcnet`."""

from pathlib import Path

from pydantic import Field, field_validator

from twin.decoding.settings import DecoderSettings
from twin.settings.section import Listed


class ATCNetSettings(DecoderSettings):
    name: str = "atcnet"
    """A built-in decoder, or package.module:Name for your own or a scikit-learn pipeline."""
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
