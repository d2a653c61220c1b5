"""Where the EEG comes from."""

from typing import Any, Literal

from pydantic import Field, field_validator

from twin.settings.labels import parse_labels
from twin.settings.section import Listed, Section
from twin.units import microvolts_per


class EEGSettings(Section):
    name: str = "synthetic"
    """The source: synthetic, replay or lsl. The real backend defaults to lsl."""
    montage: str = "motor32"
    """The virtual subject's electrodes: a cap that `twin list` shows, or an MNE montage."""
    sfreq: float | None = Field(None, gt=0, le=100_000)
    """Samples a second, for files and streams that don't say, and for the virtual subject."""
    channels: Listed[str] = ()
    """Electrode names in order, for files and streams that don't say."""
    unit: str | None = None
    """V, mV, uV or nV, for files and streams that don't say."""
    files: Listed[str] = ()
    """Recordings to replay: paths, globs or physionet:SUBJECT. The last gives the test trials."""
    labels: dict[str, str | dict[str, str]] = Field(default_factory=dict)
    """Event to class, such as T1:left,T2:right. Per file: FILE=T1:left;OTHER=T1:feet, or YAML."""
    mode: Literal["playback", "resample"] = "playback"
    """playback: the recording's events are the trials. resample: each intent draws a real trial."""
    stream: Listed[str] = ()
    """The LSL stream's name or type. Several, comma-separated, are joined into one."""

    @field_validator("labels", mode="before")
    @classmethod
    def _parse_labels(cls, value: Any) -> Any:
        return parse_labels(value)

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, unit: str | None) -> str | None:
        if unit is not None and microvolts_per(unit) is None:
            raise ValueError("It should be V, mV, uV or nV")
        return unit
