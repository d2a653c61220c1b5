"""Plays a recording to a decoder and a rule, through the code that runs online."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from twin.arrays import Floats
from twin.decoding.interface import DecisionRule, Decoder, Prediction
from twin.decoding.online import Interpreter
from twin.decoding.rules.per_cue import PerCue, Vote
from twin.decoding.trials import trials_of
from twin.eeg.recording import Event, Recording
from twin.settings.decoding import VoteSettings
from twin.timing import STEP_SECONDS, Phase


@dataclass(frozen=True)
class PlayedTrial:
    event: Event
    decoded: str | None
    """A class, or None where the rule gave up or would have asked again."""
    predictions: list[Prediction]
    """Those made during its cue."""
    cue_start: int
    """As predictions count: one that starts here or later lies within the cue."""


@dataclass
class Played:
    """Times are seconds from the recording's start. A prediction stands at its window's end."""

    trials: list[PlayedTrial] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    probabilities: list[Floats] = field(default_factory=list)
    choices: list[tuple[float, str]] = field(default_factory=list)


def play(decoder: Decoder, rule: DecisionRule | None, recording: Recording) -> Played:
    """The decoder gets markers and never a class. Without a rule, the trials are voted on."""
    rule = rule or Vote(VoteSettings(), decoder)
    player, sfreq = _Player(decoder, rule, recording), recording.sfreq
    for event in trials_of(recording, decoder.classes):
        opens, end = event.onset, event.onset + event.duration
        if rule.cue_lead is not None:
            opens = min(opens, player.at + round(rule.cue_lead * sfreq))
        player.standing = None
        player.until(opens, Phase.CUE)
        cue_start, predictions = player.interpreter.position, []
        answers: list[str | None] = []
        for seconds in rule.answer_times(event.duration / sfreq):
            scored = event.onset + round(seconds * sfreq)
            predictions += player.until(scored, Phase.ACT if scored == end else Phase.CUE)
            answers.append(player.standing)
        predictions += player.until(end, Phase.ACT)
        rule.begin_trial()  # A recording has no second try.
        # Of equally frequent answers, the latest.
        answer = Counter(reversed(answers)).most_common(1)[0][0]
        answer = answer if answer in decoder.classes else rule.unanswered
        decoded = answer if answer in decoder.classes else None
        player.played.trials.append(PlayedTrial(event, decoded, predictions, cue_start))
    player.until(recording.data.shape[1], Phase.PAUSE)
    return player.played


class _Player:
    def __init__(self, decoder: Decoder, rule: DecisionRule, recording: Recording) -> None:
        self.interpreter = Interpreter(decoder, rule, recording.channels, recording.sfreq)
        self.played, self.at, self._origin = Played(), 0, 0
        self.standing: str | None = None
        self._recording, self._phase = recording, Phase.PAUSE
        self._gaps, self._flashes = set(recording.gaps), defaultdict[int, list[int]](list)
        for flash in recording.flashes:
            self._flashes[flash.sample].append(flash.item)
        # A rule that speaks only as a cue ends says the same in long steps, which are quicker.
        slow = isinstance(rule, PerCue) and rule.cue_lead is None
        self._step = max(1, round(recording.sfreq * (1 if slow else STEP_SECONDS)))

    def until(self, end: int, then: Phase) -> list[Prediction]:
        """Play on to this sample, from which that phase holds."""
        cuts = [cut for cut in (*self._gaps, *self._flashes) if self.at <= cut < end]
        edges = {*range(self.at + self._step, end, self._step), *cuts}
        if end > self.at or then != self._phase:
            edges.add(end)
        during = Phase.CUE if self._phase == Phase.CUE else Phase.PAUSE
        steps = (self._advance(edge, then if edge == end else during) for edge in sorted(edges))
        return [prediction for step in steps for prediction in step]

    def _advance(self, end: int, phase: Phase) -> list[Prediction]:
        recording, played, start = self._recording, self.played, self.at
        valid = start == end or start not in self._gaps
        self.at, self._phase, self._origin = end, phase, self._origin if valid else start
        samples, flashes = recording.data[:, start:end], self._flashes.pop(end, ())
        predictions, choice = self.interpreter.step(samples, valid, phase, flashes)
        origin, rate = self._origin / recording.sfreq, self.interpreter.decoder.sfreq
        played.times += [origin + each.end / rate for each in predictions]
        played.probabilities += [each.probabilities for each in predictions]
        if choice:
            self.standing = choice
            played.choices.append((end / recording.sfreq, choice))
        return predictions
