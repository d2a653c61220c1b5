"""How good a calibration is, before anybody relies on it."""

from dataclasses import dataclass, field

from twin.analysis.assessment import assess
from twin.analysis.flashes import assess_flashes
from twin.analysis.significance import SIGNIFICANT
from twin.eeg.flashes import as_single_flashes
from twin.eeg.recording import Recording
from twin.eeg.stimuli import MOST_ITEMS, numbered
from twin.errors import TwinError
from twin.settings.decoding import DecisionSettings, DecoderSettings


@dataclass(frozen=True)
class Review:
    warnings: list[str]
    figures: dict[str, float | None] = field(default_factory=dict)
    """Cross-validated. Empty where there were too few trials."""


def review_calibration(
    recording: Recording, decoder: DecoderSettings, paradigm: str | None = None
) -> Review:
    try:
        if paradigm == "p300":
            flashes = as_single_flashes(recording, numbered(MOST_ITEMS))
            found = assess_flashes([flashes], [decoder], DecisionSettings())
        else:
            found = assess([recording], [decoder], DecisionSettings(), paradigm=paradigm)
    except TwinError as error:
        return Review([f"The calibration could not be checked, and may be worthless. {error}"])
    score, warnings = found.scores[0], found.warnings()
    if score.p_value >= SIGNIFICANT:
        warnings.insert(
            0,
            f"The calibration is no better than chance ({score.validation.accuracy:.0%} against "
            f"{found.chance:.0%}), so the robot would move at random. Check the cap and repeat it.",
        )
    figures = {
        "accuracy": score.validation.accuracy,
        "low": score.interval[0],
        "high": score.interval[1],
        "chance": found.chance,
        "p_value": score.p_value,
        "n_trials": found.n_trials,
        "eyes_only": found.eyes.validation.accuracy if found.eyes else None,
    }
    return Review(warnings, figures)
