"""The `analysis.*` settings of the P300 analysis, which belongs to no scenario."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field, ValidationError, field_validator

from twin.errors import TwinError, unknown_name
from twin.settings.section import Listed, Pair, Section

PREFIX = "analysis."
USUAL_RUNS = 5


class P300Settings(Section):
    each_file: Literal["session", "run"] = "session"
    """Whether each file holds a whole session, which is cut into runs, or one run."""
    runs: int | None = Field(None, ge=2, le=100)
    """Runs in a session. Unset, it is 5, or all the files where each is a run."""
    channels: Listed[str] = ()
    """Unset, they are O1, O2 and Pz, or the rearmost electrodes of a cap that has none of those."""
    band: Pair = (1, 10)
    """The band-pass filter, in Hz."""
    reject: float = Field(100, ge=0)
    """An epoch that goes beyond so many µV after filtering is left out. At 0, all are kept."""

    @field_validator("band")
    @classmethod
    def _holds_a_p300(cls, band: tuple[float, float]) -> tuple[float, float]:
        if not 0.01 <= band[0] < band[1] <= 100:
            raise ValueError("Give two frequencies from 0.01 to 100, the lower first")
        return band


def split_settings(given: Mapping[str, str]) -> tuple[P300Settings, dict[str, str]]:
    """This analysis's settings, and the keys that are left."""
    own = {key.removeprefix(PREFIX): given[key] for key in given if key.startswith(PREFIX)}
    fields = P300Settings.model_fields
    if unknown := own.keys() - fields.keys():
        raise unknown_name("setting", PREFIX + min(unknown), [PREFIX + name for name in fields])
    try:
        settings = P300Settings.model_validate(own)
    except ValidationError as error:
        first = error.errors()[0]
        name, reason = str(first["loc"][0]), first["msg"].removeprefix("Value error, ")
        raise TwinError(
            f"Bad value for {PREFIX}{name}: {own[name]!r}. {reason}.\n"
            f"{PREFIX}{name}: {fields[name].description}"
        ) from None
    return settings, {key: given[key] for key in given if not key.startswith(PREFIX)}
