"""The `mocap` section of a scenario in which a person moves."""

from typing import Literal

from pydantic import Field, field_validator

from twin.settings.section import Listed, Section, Triple


class MocapSettings(Section):
    stream: str | None = None
    """With a live person: the LSL stream of hand positions, by name, source id or type."""
    channels: Listed[str] = ()
    """The left hand's x, y, z, then the right's, by label or number from 1. Unset: all six."""
    unit: Literal["m", "cm", "mm"] | None = None
    """For a stream that does not say."""
    rotation: Triple = (0, 0, 0)
    """Degrees about x, then y, then z, that turn the stream's axes into the robot's."""
    origin: Triple = (0, 0, 0)
    """Where the stream's origin lies in the robot's frame, in metres."""
    max_gap: float = Field(1, gt=0, le=60)
    """Seconds for which a hand may go unseen before the run stops."""
    markers: str | None = None
    """An LSL marker stream on which each marker is a movement's onset, such as `left`."""

    @field_validator("channels")
    @classmethod
    def _six(cls, channels: tuple[str, ...]) -> tuple[str, ...]:
        if channels and not len(channels) == len(set(channels)) == 6:
            raise ValueError("Name six different channels")
        return channels
