"""Tries mental tasks, decoders and rules on a person's recordings."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.analysis.advice.candidates import Repertoire
from twin.analysis.advice.forecast import Sessions, likely_distances, ruled_sessions, voted_sessions
from twin.analysis.advice.options import Expected, Option, Pace
from twin.analysis.advice.readout import Readout, read_out
from twin.analysis.significance import SIGNIFICANT
from twin.arrays import Floats
from twin.decoding.profile import Profile
from twin.settings.decoding import DecisionSettings, DecoderSettings, settings_class
from twin.settings.loading import load_settings
from twin.settings.model import Settings

_RIVALS = ("riemann", "csp_lda")
# Seven tries take over a minute. More would tire the user, and seldom decide.
_EVIDENCE = {"decision": "evidence", "decision.max_tries": 7}


@dataclass(frozen=True)
class Search:
    given: Mapping[str, object]
    """The user's settings, by dotted key, which every option keeps."""
    settings: Settings
    pace: Pace
    asks_again: bool
    """Whether the scenario repeats a cue."""
    progress: Callable[[str], None] = lambda _: None

    @property
    def vote(self) -> DecisionSettings:
        if self._votes():
            return self.settings.decision
        return load_settings({"scenario": self.settings.scenario}).decision

    def options(self, repertoires: Sequence[Repertoire]) -> list[Option]:
        """The best first."""
        own, *others = self._decoders()
        screened = [self._read(each, own) for each in repertoires]
        votes = [self._voted(each, [each], len(screened)) for each in screened]
        ranked = sorted(votes, key=lambda option: option.rank, reverse=True)
        options: list[Option] = []
        sizes = set()
        for option in ranked:
            # Other decoders and rules are tried on the best pair, and on the best full set.
            if (size := len(option.readout.repertoire.classes)) not in sizes:
                sizes.add(size)
                options += self._in_full(option.readout, others, len(screened))
            elif self._votes():
                options.append(option)
        return sorted(options, key=lambda option: option.rank, reverse=True)

    def _in_full(
        self, own: Readout, others: Sequence[DecoderSettings], tried: int
    ) -> Iterator[Option]:
        rivals = [own, *(self._read(own.repertoire, each) for each in others)]
        # The scenario's own decoder stays unless another beats chance, and it by a standard error.
        able = [each for each in rivals if each is own or self._beats_chance(each, tried)]
        best = max(able, key=lambda each: each.distance + own.error * (each is own))
        for each in rivals:
            if self._votes():
                # A decoder that was left behind borrows nothing from the better ones.
                peers = rivals if each.distance >= best.distance else [each]
                yield replace(self._voted(each, peers, tried), favoured=each is best)
        if not self._votes() or (self.asks_again and "decision" not in self.given):
            yield self._asking_again(best, likely_distances(best, rivals, tried), tried)

    def _asking_again(self, readout: Readout, distances: Floats, tried: int) -> Option:
        """With the user's own rule if they named one, and otherwise `evidence`."""
        chosen = {k: v for k, v in self.given.items() if k.partition(".")[0] == "decision"}
        words = _EVIDENCE | ({} if self._votes() else chosen)
        rule = load_settings({"scenario": self.settings.scenario, **words}).decision
        self.progress(f"{_named(readout.repertoire)}: {rule.name}")
        classes, profiles = readout.repertoire.classes, readout.profile()
        sessions = ruled_sessions(distances, rule, classes, profiles, self._rng())
        return self._option(readout, words, sessions, tried)

    def _voted(self, readout: Readout, rivals: Sequence[Readout], tried: int) -> Option:
        layout = Profile.of_scores(readout.scores, readout.targets).layout
        sessions = voted_sessions(likely_distances(readout, rivals, tried), layout, self._rng())
        return self._option(readout, {"decision": "vote"}, sessions, tried)

    def _option(
        self, readout: Readout, rule: Mapping[str, object], sessions: Sessions, tried: int
    ) -> Option:
        repertoire, pace = readout.repertoire, self.pace
        # What was set for another decoder or rule would be refused.
        foreign = {f"decoder.{key}" for key, _ in self.settings.decoder}
        foreign -= {f"decoder.{key}" for key, _ in readout.decoder}
        if rule["decision"] != self.settings.decision.name:
            foreign |= {f"decision.{key}" for key, _ in self.settings.decision}
        kept = {key: value for key, value in self.given.items() if key not in foreign}
        words = kept | {
            "task.mapping": ",".join(f"{task}:{to}" for task, to in repertoire.mapping.items()),
            "decoder": readout.decoder.name,
            **rule,
        }
        if self.asks_again and "task.cue" not in self.given:
            # Nothing is known of cues that are longer than the recorded ones.
            cue = math.floor(10 * repertoire.cue_seconds) / 10
            pace = replace(pace, cue=min(max(cue, 0.5), 60))
            words["task.cue"] = pace.cue
        expected = Expected.of(sessions, list(repertoire.mapping.values()), pace)
        return Option(words, readout, expected, self._beats_chance(readout, tried))

    def _beats_chance(self, readout: Readout, tried: int) -> bool:
        # A rival decoder is one of several further chances to be lucky.
        chances = tried * (1 if readout.decoder is self.settings.decoder else 1 + len(_RIVALS))
        return readout.p_value * chances < SIGNIFICANT

    def _read(self, repertoire: Repertoire, decoder: DecoderSettings) -> Readout:
        self.progress(f"{_named(repertoire)}: {decoder.name}")
        return read_out(repertoire, decoder, self.vote, self.settings.seed)

    def _decoders(self) -> list[DecoderSettings]:
        """The scenario's own, and then rivals that share what was set for it."""
        own = self.settings.decoder
        found = {own.name: own}
        for name in () if "decoder" in self.given else _RIVALS:
            kind = settings_class("decoder", name, DecoderSettings)
            shared = {k: v for k, v in own if k in own.model_fields_set & kind.model_fields.keys()}
            found.setdefault(name, kind(**shared | {"name": name}))
        return list(found.values())

    def _votes(self) -> bool:
        return self.settings.decision.name == "vote"

    def _rng(self) -> np.random.Generator:
        """Every option meets the same luck."""
        return np.random.default_rng(self.settings.seed)


def _named(repertoire: Repertoire) -> str:
    return " against ".join(repertoire.classes)
