"""What the participant's page reports of the frames that it has drawn."""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from twin import system

_Count = Annotated[int, Field(ge=0, lt=2**31)]
# Seconds without a report. A hidden page draws nothing, and so reports nothing.
_PAGE_LOST = 2.0


class FrameReport(BaseModel):
    """The counts are since the last report, and only of frames with stimuli."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    page: _Count
    refresh: float = Field(gt=0, le=2000)
    drawn: _Count
    dropped: _Count
    running: bool
    onsets: list[tuple[_Count, float]]
    """Each flash or flicker by its number, and when it reached the screen, on the run's clock."""


@dataclass
class FrameCount:
    drawn: int = 0
    dropped: int = 0

    def add(self, report: FrameReport) -> None:
        self.drawn += report.drawn
        self.dropped += report.dropped


class Display:
    """The participant's page, as far as its reports tell."""

    def __init__(self) -> None:
        self.refresh = 0.0
        self.total = FrameCount()
        self._pages: list[int] = []
        self._seen_at = self._doubled_at = -math.inf

    def hear(self, report: FrameReport) -> None:
        self._seen_at, self.refresh = system.now(), report.refresh
        # A page that was loaded again never reports under its old number.
        if report.page in self._pages[:-1]:
            self._doubled_at = self._seen_at
        self._pages = [*(page for page in self._pages[-8:] if page != report.page), report.page]
        self.total.add(report)

    @property
    def present(self) -> bool:
        return system.now() - self._seen_at < _PAGE_LOST

    def problem(self, highest_hertz: float) -> str:
        """Why it cannot be relied on to show stimuli, if so."""
        if not self.present:
            return "The participant's page is closed, hidden or out of reach. Open it."
        if system.now() - self._doubled_at < _PAGE_LOST:
            return "The participant's page is open twice, so its timing is unknown. Close one."
        if self.refresh <= 2 * highest_hertz:
            return (
                f"The participant's screen draws {self.refresh:.0f} frames a second, too few for "
                f"a flicker of {highest_hertz:g} Hz. Turn off power saving, use a faster screen, "
                "or lower task.frequencies."
            )
        return ""
