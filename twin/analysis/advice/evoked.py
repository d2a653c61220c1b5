"""Advice for choosing by SSVEP or P300: tries decoders and confidences on a person's recordings."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.analysis.advice.candidates import Repertoire
from twin.analysis.advice.evoked_forecast import SECOND_CHOICE, Forecast, Heard
from twin.analysis.advice.options import Option, Pace
from twin.analysis.advice.readout import Readout
from twin.analysis.advice.verdict import Advice
from twin.analysis.assessment import Assessment, Score, enough_classes
from twin.analysis.evaluation import Outcome, Validation, make_folds
from twin.analysis.flashes import fitted_on_flashes, flash_folds, guessing_p, play_selections
from twin.analysis.playback import play
from twin.analysis.significance import SIGNIFICANT, permutation_p
from twin.decoding.factory import build_decoder, check_suits
from twin.eeg.flashes import LEAD_SECONDS, TAIL_SECONDS, selections_of
from twin.eeg.recording import Recording
from twin.eeg.stimuli import MOST_ITEMS, REST, frequency_of, items_of, numbered
from twin.errors import TwinError
from twin.paradigms.evoked import FEWEST_TURNS
from twin.settings.decoding import DecisionSettings, DecoderSettings
from twin.settings.loading import load_settings
from twin.settings.model import Settings
from twin.timing import STEP_SECONDS, to_steps

_DECODERS = {"ssvep": ("flicker", "flicker_trained"), "p300": ("erp_lda",)}
_CONFIDENCES = (0.99, 0.999)
# Choices a minute at rest that are put up with, and what each further one costs in task success.
_MOST_UNWANTED, _UNWANTED_COST = 0.2, 0.5
# In task success: what calibrating must gain to be worth its minutes.
_CALIBRATION_COST = 0.03


@dataclass(frozen=True)
class EvokedOption(Option):
    unwanted: float | None = None
    """Choices a minute at rest, where the recordings have rest."""

    @property
    def _told_apart(self) -> str:
        return f"the {len(items_of(self.readout.repertoire.classes))} items apart"

    @property
    def rank(self) -> tuple[bool, bool, float]:
        usable, favoured, worth = super().rank
        worth -= _UNWANTED_COST * max((self.unwanted or 0) - _MOST_UNWANTED, 0)
        return (
            usable,
            favoured,
            worth - _CALIBRATION_COST * bool(self.settings["calibration.trials"]),
        )

    def facts(self) -> dict[str, object]:
        unwanted = None if self.unwanted is None else round(self.unwanted, 2)
        return super().facts() | {"unwanted_actions_per_minute": unwanted}


@dataclass(frozen=True)
class EvokedAdvice(Advice):
    def _remedy(self) -> str:
        if self.assessment.paradigm == "ssvep":
            steps = "check the electrodes around Oz; try other frequencies; record paradigm=p300"
        else:
            steps = "have the user count the flashes; record for longer; record paradigm=ssvep"
        return f"What to try: {steps}."

    def warnings(self) -> list[str]:
        found, unwanted = self.assessment.warnings(), getattr(self.best, "unwanted", None)
        if unwanted is None:
            found.append("The recordings have no rest, so unwanted choices were not measured.")
        elif unwanted > _MOST_UNWANTED:
            found.append(f"At rest, expect {unwanted:.1f} unwanted choices a minute.")
        return found


def advise_evoked(
    recordings: Sequence[Recording],
    settings: Settings,
    given: Mapping[str, object],
    pace: Pace,
    progress: Callable[[str], None] = lambda _: None,
) -> Advice:
    """`given` is what the user has set, by dotted key. Every option keeps it."""
    paradigm = str(settings.paradigm)
    flashes = paradigm == "p300"
    classes, timing, cue = _flash_timing(recordings) if flashes else _flicker_timing(recordings)
    items = len(items_of(classes))
    objects = int(getattr(settings.task, "objects", items) if "task.objects" in given else items)
    if not flashes and (needed := max(objects, SECOND_CHOICE)) > items:
        raise TwinError(
            f"{settings.scenario} needs {needed} frequencies, and the recordings have {items}. "
            "Record more, or lower task.objects."
        )
    names: Sequence[str] = _DECODERS[paradigm]
    if "decoder" in given or "calibration.trials" in given:
        names = [settings.decoder.name]
    options = []
    for name in names:
        progress(name)
        words = {"paradigm": paradigm, "task.objects": min(objects, MOST_ITEMS), **timing}
        words |= {"decoder": name, "decision": "evidence"} | dict(given)
        loaded = load_settings(words)
        check_suits(name, settings.scenario, paradigm)
        words["calibration.trials"] = loaded.calibration.trials
        readout, heard = _read(recordings, classes, loaded.decoder, flashes, settings.seed)
        chosen = "decision.confidence" in given or loaded.decision.name != "evidence"
        for rule in [{}] if chosen else [{"decision.confidence": each} for each in _CONFIDENCES]:
            decision = load_settings(words | rule).decision
            forecast = Forecast(
                heard, flashes, objects, decision, replace(pace, cue=cue), settings.seed
            )
            beats_chance = readout.p_value * len(names) < SIGNIFICANT
            expected, unwanted = forecast.expected(), forecast.unwanted_a_minute()
            options.append(
                EvokedOption(words | rule, readout, expected, beats_chance, True, unwanted)
            )
    options.sort(key=lambda option: option.rank, reverse=True)
    best, synthetic = options[0].readout, any(each.synthetic for each in recordings)
    score = Score(best.decoder.name, best.validation, best.p_value)
    assessment = Assessment(classes, synthetic, (), (score,), None, paradigm=paradigm)
    return EvokedAdvice(settings.scenario, classes, False, options, assessment)


def _flicker_timing(
    recordings: Sequence[Recording],
) -> tuple[tuple[str, ...], dict[str, object], float]:
    """The classes, the settings that repeat the recorded stimuli, and the seconds of a try."""
    classes = tuple(sorted(enough_classes(recordings), key=lambda n: frequency_of(n) or math.inf))
    cue = Repertoire(dict(zip(classes, classes, strict=True)), tuple(recordings)).cue_seconds
    cue = min(max(math.floor(10 * cue) / 10, 2), 60)
    if unnamed := [name for name in items_of(classes) if not frequency_of(name)]:
        raise TwinError(
            f"SSVEP classes are frequencies and {REST}, not {unnamed[0]!r}. Name them as in "
            "eeg.labels=13:13,17:17,rest:rest."
        )
    return classes, {"task.frequencies": ",".join(items_of(classes)), "task.flicker": cue}, cue


def _flash_timing(
    recordings: Sequence[Recording],
) -> tuple[tuple[str, ...], dict[str, object], float]:
    found = [(s, each.sfreq) for each in recordings for s in selections_of(each)]
    if not all(selections_of(fold.held_out[0]) for fold in flash_folds(recordings)):
        raise TwinError(
            "Advice rests on whole selections, so each flash needs an event group/N that says "
            "which item lit up. Without those, `twin evaluate FILE paradigm=p300` gives the AUC."
        )
    counts = [len(s.flashes) / sum(map(len, s.sets)) for s, _ in found]
    spans = [(s.flashes[-1].sample - s.flashes[0].sample) / sfreq for s, sfreq in found]
    rounds, items = round(float(np.median(counts))), len(found[0][0].sets[0])
    # Each item flashes as often as it did.
    turn = float(np.median(np.divide(spans, counts))) / max(items, FEWEST_TURNS)
    every = round(min(max(to_steps(turn), 2) * STEP_SECONDS, 2), 3)
    timing = {"task.rounds": min(rounds, 100), "task.flash_every": every}
    cue = LEAD_SECONDS + float(np.median(spans)) + TAIL_SECONDS
    return numbered(items), timing | {"task.flash": min(0.1, round(every - STEP_SECONDS, 3))}, cue


def _read(
    recordings: Sequence[Recording],
    classes: tuple[str, ...],
    settings: DecoderSettings,
    flashes: bool,
    seed: int,
) -> tuple[Readout, list[Heard]]:
    """On the folds of `twin evaluate`, and so with its accuracy."""
    outcomes, heard, channels = [], [], dict[str, None]()
    folds = flash_folds(recordings) if flashes else make_folds(recordings, classes)
    for number, fold in enumerate(folds):
        if flashes:
            decoder = fitted_on_flashes(settings, fold)
            trials = play_selections(decoder, DecisionSettings(), fold.held_out[0])
        else:
            (decoder := build_decoder(settings)).fit(fold.training, classes)
            trials = [trial for each in fold.held_out for trial in play(decoder, None, each).trials]
        channels |= dict.fromkeys(decoder.channels)
        outcomes += [Outcome(number, trial.event.label, trial.decoded) for trial in trials]
        # Of a speller with more rows than columns, only the columns.
        fitting = (
            t for t in trials if all(len(p.probabilities) == len(classes) for p in t.predictions)
        )
        heard += [Heard.of(trial, decoder, classes) for trial in fitting]
    repertoire = Repertoire(dict(zip(classes, classes, strict=True)), tuple(recordings))
    validation = Validation(tuple(outcomes), tuple(channels))
    p_value = guessing_p(outcomes, len(classes)) if flashes else permutation_p(outcomes, seed)
    return Readout(repertoire, settings, validation, p_value, 0.0, 0.0, np.empty(0)), heard
