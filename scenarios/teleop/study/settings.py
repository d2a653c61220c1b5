"""Settings of `twin evaluate --analysis days` and `--analysis pretrain`."""

from typing import Annotated, Literal

from pydantic import Field

from twin.settings.section import Listed, Section


class StudySettings(Section):
    size: Literal["small", "paper"] = "small"
    """Of the multi-day study and of pre-training. It fills the analysis keys left unset."""
    people: Listed[str] = Field((), max_length=100)
    """The virtual subjects, each named as for `subject`."""
    days: int | None = Field(None, ge=1, le=100)
    """New days after day 0, for virtual subjects."""
    pretraining_runs: int | None = Field(None, ge=1, le=200)
    """Each virtual subject's runs on day 0. A run is 18 cues of 7 s."""
    test_runs: int | None = Field(None, ge=1, le=100)
    """A virtual subject's test runs on each new day."""
    minutes: Listed[Annotated[float, Field(gt=0, le=240)]] = Field((), max_length=20)
    """The calibrations to compare, in minutes of cues. For a folder, unset: half and all."""
