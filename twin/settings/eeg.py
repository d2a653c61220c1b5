"""Where the EEG comes from."""

import glob
import os
from typing import Any, Literal

from pydantic import Field, field_validator

from twin import registry
from twin.settings.labels import parse_labels
from twin.settings.section import Listed, Section
from twin.units import microvolts_per

_MOST_COMMAS = 5


class EEGSettings(Section):
    name: str = "synthetic"
    """The source: synthetic, replay, lsl or brainflow. The real backend defaults to lsl."""
    montage: str = "motor32"
    """The virtual subject's electrodes: a cap that `twin list` shows, or an MNE montage.

    For a recording or stream with numbered electrodes, the BioSemi or EGI montage that it used.
    """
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
    board: str = ""
    """A headset by BrainFlow's name for it, such as cyton, muse_2 or synthetic."""
    port: str = ""
    """Where the board is: its serial port, Bluetooth address, name or IP:PORT; or a file of its."""
    board_options: Listed[str] = ()
    """Further BrainFlowInputParams as NAME:VALUE, such as timeout:30."""

    @property
    def live(self) -> bool:
        """It comes from an amplifier, by the wall clock."""
        return "live" in registry.entries("eeg").get(self.name, {})

    @field_validator("labels", mode="before")
    @classmethod
    def _parse_labels(cls, value: Any) -> Any:
        return parse_labels(value)

    @field_validator("files", mode="before")
    @classmethod
    def _keep_paths_whole(cls, value: Any) -> Any:
        return _split_between_paths(value) if isinstance(value, str) and "," in value else value

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, unit: str | None) -> str | None:
        if unit is not None and microvolts_per(unit) is None:
            raise ValueError("It should be V, mV, uV or nV")
        return unit


def _split_between_paths(text: str) -> list[str]:
    """At the commas, except those inside a path that exists."""

    def exists(path: str) -> bool:
        path = os.path.expanduser(path)  # noqa: PTH111
        return os.path.lexists(path) or any(glob.iglob(path))  # noqa: PTH207

    parts, paths = text.strip("[] ").split(","), []
    while parts:
        counts = range(min(len(parts), _MOST_COMMAS + 1), 1, -1)
        count = next((n for n in counts if exists(",".join(parts[:n]).strip())), 1)
        paths.append(",".join(parts[:count]).strip())
        del parts[:count]
    return list(filter(None, paths))
