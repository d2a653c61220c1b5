"""How good a calibration is, before anybody relies on it."""

from contextlib import suppress
from dataclasses import dataclass, field

from twin.analysis.assessment import Assessment, assess
from twin.analysis.flashes import assess_flashes
from twin.analysis.significance import AgainstChance, Verdict
from twin.eeg.flashes import as_single_flashes
from twin.eeg.recording import Recording
from twin.eeg.stimuli import MOST_ITEMS, numbered
from twin.errors import TwinError
from twin.runs.assembly import earlier_calibrations
from twin.settings.decoding import DecisionSettings, DecoderSettings, rule_settings
from twin.settings.model import Settings

_ADVICE = {
    "too_few": "Add more trials before you rely on it.",
    "chance": "The robot would move at random. Check the cap and repeat it.",
}


@dataclass(frozen=True)
class Review:
    warnings: list[str]
    verdict: Verdict = "too_few"
    score: AgainstChance | None = None
    figures: dict[str, float | None] = field(default_factory=dict)
    """Cross-validated. Empty where there were too few trials."""
    note: str = ""
    """What is worth knowing about the eyes, and is no cause for a warning."""

    @property
    def words(self) -> str:
        """For the terminal."""
        eyes = self.figures.get("eyes_only")
        parts = [f"Cross-validated: {self.score.words if self.score else 'nothing'}."]
        parts += [] if eyes is None else [f"The eyes alone score {eyes:.0%}."]
        return " ".join([*parts, self.note]).strip()


def review_calibration(recording: Recording, decoder: DecoderSettings, run: Settings) -> Review:
    try:
        if run.paradigm == "p300":
            flashes = as_single_flashes(recording, numbered(MOST_ITEMS))
            found = assess_flashes([flashes], [decoder], DecisionSettings())
        else:
            found = assess([recording], [decoder], _rule_of(run), paradigm=run.paradigm)
    except TwinError as error:
        return Review([f"The calibration could not be checked, and may be worthless. {error}"])
    score, (low, high) = found.against_chance, found.scores[0].interval
    warnings, note = _split_off_the_eyes(found)
    if score.verdict != "above":
        warnings.insert(0, f"The calibration scored {score.words}. {_ADVICE[score.verdict]}")
    figures = {
        "accuracy": score.accuracy,
        "low": low,
        "high": high,
        "chance": score.chance,
        "p_value": score.p_value,
        "n_trials": score.trials,
        "eyes_only": found.eyes.validation.accuracy if found.eyes else None,
    }
    return Review(warnings, score.verdict, score, figures, note)


def review_stored(decoder: DecoderSettings, run: Settings) -> AgainstChance | None:
    """Of the calibration behind `decoder.load`, if that is still there. Networks take too long."""
    if hasattr(decoder, "epochs"):
        return None
    with suppress(TwinError, StopIteration):
        recording = next(earlier_calibrations(run.decoder.load or ""))
        return review_calibration(recording, decoder, run).score
    return None


def _rule_of(run: Settings) -> DecisionSettings:
    """The scenario's own vote. A rule that asks again cannot, since each cue was given once."""
    if run.decision.name == "vote":
        return run.decision
    return rule_settings(run.scenario, "vote", run.paradigm)()


def _split_off_the_eyes(found: Assessment) -> tuple[list[str], str]:
    """Nearly everybody glances at a cue. That is a warning where the decoder may be reading it."""
    about_eyes = found.eye_warnings()
    others = [each for each in found.warnings() if each not in about_eyes]
    if not (found.eyes and found.eyes_tell):
        return others, " ".join(about_eyes)
    score = found.against_chance
    as_good = score.verdict == "above" and found.eyes.validation.accuracy >= score.accuracy
    if found.reached_by_eyes or as_good:
        return others + about_eyes, ""
    return others, "Glances at the cue are usual. The decoder uses no electrode near the eyes."
