"""What went on in a stored run, step by step: trials, cues, decisions, stops and the EEG."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin import registry
from twin.arrays import Floats
from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.eeg.filters import CausalFilter, band_pass
from twin.eeg.montage import channel_key
from twin.errors import TwinError
from twin.paradigms.trial import Columns
from twin.reports.plots import COLOURS, GREY, origin_of
from twin.runs.feedback import Feedback
from twin.runs.stored import StoredRun
from twin.timing import STEP_SECONDS, Phase
from twin.viewing.stage import row_at

BAND = (1.0, 40.0)
_MOTOR = ("C3", "Cz", "C4", "Pz", "FC3", "FC4", "CP3", "CP4")
_VISUAL = ("Cz", "Pz", "PO7", "Oz", "PO8", "O1", "O2", "POz")
_BOUNDS = ("stage", "trial", "unfinished", "abandoned", "practice")


@dataclass(frozen=True)
class Attempt:
    start: float
    end: float
    row: Columns | None
    """None if it was cut short."""

    @property
    def verdict(self) -> str:
        if self.row is None:
            return "Cut short"
        return {True: "Succeeded", False: "Failed", None: "Not judged"}[self.row["success"]]


@dataclass(frozen=True)
class Step:
    stage: str
    phase: Phase
    cue: str
    intent: str
    """Empty in the pause, when the user does not know it yet."""
    bars: Mapping[str, float]
    """As the participant's page had them: still from the decision on, and gone in the pause."""
    decoded: str
    """The latest decision, until the next cue or trial."""


class Timeline:
    def __init__(self, run: StoredRun) -> None:
        self.run, self.times = run, run.series("robot").times
        if not len(self.times):
            raise TwinError(f"{run.folder} ended before its first step, so it has nothing to show.")
        self.scenario = scenario = run.summary["scenario"]
        known = scenario in registry.entries("scenario")
        self.title = (registry.entry("scenario", scenario) if known else {}).get(
            "title", registry.short_name(scenario)
        )
        self._feedback = Feedback(scenario if known else "pick_place")
        self.origin = origin_of(run.summary["eeg"]["synthetic"])
        self.oracle = run.summary["decoder"] == "oracle"
        self.colours = {name: COLOURS[i % len(COLOURS)] for i, name in enumerate(run.classes)}
        self.stops = [
            (entry["time"], str(entry.get("reason", "")))
            for entry in run.log
            if entry["event"] in ("stop", "abandoned")
        ]
        # A decision is logged once its action is done, and so belongs to the step before.
        self._choices = {
            int(np.searchsorted(self.times, entry["time"] - 1e-6)) - 1: entry.get("choice")
            for entry in run.entries("decision")
        }
        self.decisions = [(float(self.times[i]), str(c)) for i, c in self._choices.items()]
        self.attempts = self._attempts()

    def colour_of(self, name: str) -> str:
        return self.colours.get(name, GREY)

    def label_of(self, name: str) -> str:
        """A class that is a number is a flicker's frequency, or a flashed item."""
        if not name.replace(".", "").isdigit():
            return name
        return f"item {name}" if "1" in self.run.classes else f"{name} Hz"

    def _attempts(self) -> list[Attempt]:
        """A trial starts with its first action. The way home before it is not recorded."""
        actions, found, since = self.run.series("actions").times, [], 0.0
        killed = {"event": "unfinished", "time": float(self.times[-1])}
        for entry in (*self.run.log, killed):
            if entry["event"] not in _BOUNDS:
                continue
            first = np.searchsorted(actions, since - 1e-6)
            acted = first < len(actions) and actions[first] < entry["time"]
            if entry["event"] == "trial" or (entry["event"] == "unfinished" and acted):
                start = float(actions[first]) if acted else since
                row = entry["row"] if entry["event"] == "trial" else None
                found.append(Attempt(start, entry["time"], row))
            since = entry["time"]
        return found

    def attempt_at(self, time: float) -> int:
        """The latest to have started, or −1."""
        return int(row_at(np.array([attempt.start for attempt in self.attempts]), time))

    def _held(self, key: str, first: str = "") -> list[str]:
        """In each step, what the log last said of this."""
        entries = [e for e in self.run.log if e["event"] in (key, "phase") and key in e]
        values = [*(str(entry.get(key) or "") for entry in entries), first]
        return [values[row] for row in row_at(np.array([e["time"] for e in entries]), self.times)]

    @cached_property
    def steps(self) -> list[Step]:
        """One for each of `times`."""
        run, times, feedback = self.run, self.times, self._feedback
        stages, cues = self._held("stage"), self._held("cue")
        phases, intents = self._held("phase", "pause"), self._held("intent")
        # Older runs tell of a change of mind only so, and a person may state their intent later.
        for entry in run.entries("labelled"):
            span = entry["time"] - np.array([entry["duration"] / run.eeg.sfreq, 0])
            first, last = np.searchsorted(times, span).tolist()
            intents[first:last] = [entry["label"]] * (last - first)
        # Between trials, nothing is asked of the user.
        ends = [each.end for each in self.attempts]
        onsets = np.array([*(each.start for each in self.attempts), np.inf])
        for end, onset in zip(ends, onsets[1:], strict=True):
            first, last = np.searchsorted(times, (end + 1e-6, onset - STEP_SECONDS)).tolist()
            phases[first:last] = ["pause"] * (last - first)
        said = run.series("probabilities")
        rows = dict(
            zip(np.searchsorted(times, said.times - 1e-6).tolist(), said.values, strict=True)
        )
        starts = set(row_at(times, np.array([each.start for each in self.attempts])).tolist())
        steps, newest, decoded, answered = list[Step](), dict[str, float](), "", False
        for index, name in enumerate(phases):
            phase, choice = Phase[name.upper()], self._choices.get(index)
            if index in starts:
                newest, decoded = {}, ""
                feedback.follow(Phase.PAUSE, newest, None)
            if answered and phase == Phase.CUE and steps[-1].phase != Phase.CUE:
                decoded = ""  # It was the answer to the cue before.
            if index in rows:
                newest = dict(zip(said.labels, rows[index].tolist(), strict=True))
            feedback.follow(phase, newest, choice)
            if choice not in (None, TRY_AGAIN):
                decoded = "nothing" if choice == GIVE_UP else str(choice)
                answered = phase != Phase.PAUSE
            bars = feedback.probabilities
            intent = "" if phase == Phase.PAUSE else intents[index]
            steps.append(Step(stages[index], phase, cues[index], intent, bars, decoded))
        return steps

    def step_at(self, time: float) -> Step:
        return self.steps[max(0, int(row_at(self.times, time)))]

    def main_channels(self, count: int) -> list[int]:
        """Those that say most about this run's paradigm, where the cap has them."""
        keys = [channel_key(name) for name in self.run.eeg.channels]
        evoked = any(name[:1].isdigit() for name in self.run.classes)
        liked = map(channel_key, _VISUAL if evoked else _MOTOR)
        order = [*(keys.index(key) for key in liked if key in keys), *range(len(keys))]
        return list(dict.fromkeys(order))[:count]

    def traces(self, channels: list[int]) -> tuple[Floats, Floats]:
        """Times, and channels × samples in µV, filtered to BAND for the eye."""
        eeg = self.run.series("EEG")
        if not len(eeg.times):
            return eeg.times, np.zeros((len(channels), 0))
        samples = np.nan_to_num(eeg.values[:, channels].T.astype(float), posinf=0, neginf=0)
        sections = band_pass(BAND, self.run.eeg.sfreq, 2)
        return eeg.times, CausalFilter(sections).process(samples)


def spacing_for(traces: Floats) -> float:
    """Round µV between traces, which keeps them apart most of the time."""
    usual = 5 * float(np.median(np.abs(traces))) / 0.6745 if traces.size else 0
    return next((step for step in (10, 20, 30, 50, 75, 100, 200, 500) if step >= usual), 1000)
