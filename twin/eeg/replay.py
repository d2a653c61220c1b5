"""Recordings as an EEG source: one part calibrates, and the rest gives the test trials."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from twin import registry
from twin.eeg.files import load_recordings, with_mapped_tasks
from twin.eeg.flashes import FLASH_CLASSES
from twin.eeg.playback import Playback, whole_trials
from twin.eeg.recording import Recording
from twin.eeg.source import Activity, Chunk, EEGSource
from twin.eeg.stimuli import Flicker
from twin.errors import TwinError, unknown_name

if TYPE_CHECKING:
    from twin.eeg.trial_draws import TrialDraws
    from twin.settings.model import Settings

__all__ = ["Playback", "Replay", "open_replay"]
_log = logging.getLogger(__name__)


def open_replay(settings: Settings, classes: Sequence[str]) -> EEGSource:
    mapping, kind, named = settings.task.mapping, Replay, classes
    if settings.paradigm == "p300":
        kind, named = registry.resolve("twin.eeg.flash_replay:FlashReplay"), FLASH_CLASSES
    elif settings.paradigm == "ssvep":
        # The recording may hold more frequencies than there are items.
        named = ()
    for entry in () if mapping or not named else settings.eeg.labels.values():
        for name in entry.values() if isinstance(entry, dict) else [entry]:
            if name not in named:
                error = unknown_name("class in eeg.labels:", name, named)
                raise TwinError(f"{error} For another mental task, set task.mapping.")
    recordings = load_recordings(settings.eeg, bool(settings.decoder.load), settings.paradigm)
    recordings = with_mapped_tasks(recordings, mapping)
    source = kind(
        [recording.renamed(mapping) for recording in recordings],
        classes,
        resample=settings.eeg.mode == "resample",
        calibrates=settings.calibration.trials > 0 or settings.calibration.refresh > 0,
    )
    if (tries := getattr(settings.decision, "max_tries", 1)) > 1:
        source.warn_of_tries(tries)
    return source


class Replay(EEGSource):
    """The last recording, or the last third of a single one, is held out for the test stage.

    Without calibration, all of them are test data.
    """

    def __init__(
        self,
        recordings: Sequence[Recording],
        classes: Sequence[str],
        resample: bool = False,
        calibrates: bool = True,
    ) -> None:
        self.channels, self.sfreq = recordings[0].channels, recordings[0].sfreq
        self.synthetic = any(recording.synthetic for recording in recordings)
        self.recordings = recordings
        self._files = [recording.name for recording in recordings]
        usable = [_with_trials_of(classes, recording) for recording in recordings]
        found = {trial.label for recording in usable for trial in recording.events}
        self.classes = tuple(name for name in classes if name in found)
        if len(self.classes) < min(len(classes), 2):
            raise TwinError(
                f"Of the classes {', '.join(classes)}, the recordings have whole trials of "
                f"{'only ' + self.classes[0] if self.classes else 'none'}. Two are needed: see "
                "the events with `twin inspect FILE`, and name them with eeg.labels."
            )
        if not calibrates:
            usable = [_joined(usable)]
        elif len(usable) == 1:
            usable = _split(recordings[0], usable[0])
        *self._calibration, self._test = usable
        self._draws = None
        if resample:
            from twin.eeg.trial_draws import TrialDraws

            self._draws = TrialDraws(self._test, self.classes)
            self.longest_cue = self._draws.seconds
        self._check_test_classes()
        self.reset(np.random.SeedSequence(0))

    def warn_of_tries(self, tries: int) -> None:
        if self._draws is None:
            _log.warning(
                "A recording that is played back has no second try, so an unsure trial is given "
                "up. With eeg.mode=resample each try draws another trial."
            )
        elif tries > self._draws.fewest:
            _log.warning(
                "One class has only %d held-out trials. Later tries hear them again, which "
                "overstates the confidence; decision.max_tries=%d rules that out.",
                *[self._draws.fewest] * 2,
            )

    def reset(self, seed: np.random.SeedSequence) -> None:
        if self._draws:
            self._draws.reset(seed)
        self._has_played = False
        self.begin_stage(calibrating=False)

    def begin_stage(self, calibrating: bool) -> None:
        if calibrating:
            self._check_calibration()
        self.script = self._playback = self._script_of(calibrating)
        self._after_gap = self._has_played

    def _script_of(self, calibrating: bool) -> Playback | None:
        if calibrating:
            return Playback(self._calibration)
        return None if self._draws else Playback([self._test])

    def _drawn(self, draws: TrialDraws, due: int, activity: Activity) -> Chunk:
        # A movement without a direction is told by its hand, as recorded ones are.
        move, flicker = activity.movement, activity.part(Flicker)
        moved = move.hand if move and move.direction is None else None
        return Chunk(draws.read(due, flicker.attended if flicker else activity.imagery or moved))

    def read(self, due: int, activity: Activity) -> Chunk:
        if self._playback:
            chunk = self._playback.read(due)
        else:
            assert self._draws
            chunk = self._drawn(self._draws, due, activity)
        if chunk.samples.shape[1]:
            if self._after_gap:
                chunk = replace(chunk, after_gap=True)
            self._has_played, self._after_gap = True, False
        return chunk

    def describe(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"files": self._files}
        if self._draws is None:
            return facts | {"mode": "playback", "held_out_trials": len(self._test.events)}
        return facts | {
            "mode": "resample",
            "held_out_trials": self._draws.held_out,
            "trials_drawn": len(self._draws.drawn),
            "distinct_trials_drawn": len(set(self._draws.drawn)),
        }

    def _check_test_classes(self) -> None:
        counts = Counter(trial.label for trial in self._test.events)
        if counts and (lacking := [name for name in self.classes if name not in counts]):
            self.chance = 1.0 if len(counts) == 1 else None
            self.warnings = [
                f"The test part of {self._test.name} has only {' and '.join(counts)} trials, and "
                f"none of {' or '.join(lacking)}. Always giving one answer would score "
                f"{max(counts.values()) / counts.total():.0%}. Put a file with every class last."
            ]

    def _check_calibration(self) -> None:
        found = {trial.label for recording in self._calibration for trial in recording.events}
        if lacking := [name for name in self.classes if name not in found]:
            raise TwinError(
                f"Only the test part of the recordings has trials of {', '.join(lacking)}, so "
                "there are none to calibrate on. Add an earlier file to eeg.files, or leave that "
                "class out of eeg.labels."
            )


def _with_trials_of(classes: Sequence[str], recording: Recording) -> Recording:
    trials = whole_trials(recording)
    if cut := len(recording.events) - len(trials):
        _log.warning(
            "%s ends in the middle of %d trial(s), which are left out.", recording.name, cut
        )
    if others := sorted({trial.label for trial in trials} - set(classes)):
        _log.warning(
            "This scenario has no use for the %s trials in %s.", ", ".join(others), recording.name
        )
    return replace(recording, events=tuple(trial for trial in trials if trial.label in classes))


def _joined(recordings: Sequence[Recording]) -> Recording:
    """One after another, with a gap at each join."""
    starts = np.cumsum([0, *(each.data.shape[1] for each in recordings[:-1])]).tolist()
    placed = list(zip(starts, recordings, strict=True))
    return replace(
        recordings[0],
        data=np.hstack([each.data for each in recordings]),
        events=tuple(replace(e, onset=at + e.onset) for at, each in placed for e in each.events),
        gaps=tuple(at + gap for at, each in placed for gap in (0, *each.gaps))[1:],
        name=", ".join(each.name for each in recordings),
    )


def _split(marked: Recording, whole: Recording) -> list[Recording]:
    """Two thirds of the trials and one third, cut where the last calibration trial ends."""
    trials = whole.events
    if len(trials) < 2:
        raise TwinError(f"{whole.name} has one trial, too few to split. Add files to eeg.files.")
    as_marked = {event.onset: event for event in marked.events}
    places = range(1, len(trials))
    apart = [i for i in places if not marked.repeats(as_marked[trials[i - 1].onset], trials[i])]
    count = min(apart or places, key=lambda place: abs(place - 2 * len(trials) / 3))
    cut = trials[count - 1].onset + trials[count - 1].duration
    return [
        replace(
            whole,
            data=whole.data[:, :cut],
            events=trials[:count],
            gaps=tuple(gap for gap in whole.gaps if gap < cut),
        ),
        replace(
            whole,
            data=whole.data[:, cut:],
            events=tuple(replace(trial, onset=trial.onset - cut) for trial in trials[count:]),
            gaps=tuple(gap - cut for gap in whole.gaps if gap > cut),
        ),
    ]
