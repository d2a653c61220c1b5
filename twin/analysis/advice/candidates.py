"""The ways in which the mental tasks of some recordings could give a scenario's commands."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from twin.decoding.trials import trials_of
from twin.eeg.recording import Recording
from twin.errors import TwinError

REST = "rest"
LEAST_TRIALS = 4


@dataclass(frozen=True)
class Repertoire:
    """Some mental tasks, and the recordings that hold them all."""

    mapping: Mapping[str, str]
    """From mental task to command."""
    recordings: tuple[Recording, ...]

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.mapping)

    @property
    def rest_moves(self) -> bool:
        """Doing nothing is then a command to move."""
        return self.mapping.get(REST, REST) != REST

    @property
    def cue_seconds(self) -> float:
        """Nearly every trial lasts so long."""
        lengths = sorted(
            trial.duration / each.sfreq
            for each in self.recordings
            for trial in trials_of(each, self.classes)
        )
        return lengths[len(lengths) // 10]


def repertoires(
    recordings: Sequence[Recording], mappings: Sequence[Mapping[str, str]]
) -> list[Repertoire]:
    """Those of the mappings that can be judged on these recordings."""
    found = []
    for mapping in mappings:
        # Between classes from different recordings, drift would pass for a signal.
        holding = tuple(
            replace(each, events=tuple(e for e in each.events if e.label in mapping))
            for each in recordings
            if {event.label for event in each.events} >= set(mapping)
        )
        counts = Counter(t.label for each in holding for t in trials_of(each, tuple(mapping)))
        if min(counts[name] for name in mapping) >= LEAST_TRIALS:
            found.append(Repertoire(mapping, holding))
    if not found:
        held = "; ".join(
            f"{each.name} has "
            + ", ".join(f"{n} of {k!r}" for k, n in Counter(e.label for e in each.events).items())
            for each in recordings
        )
        wanted = f"each of {', '.join(mappings[0])}" if len(mappings) == 1 else "two classes"
        raise TwinError(
            f"Advice needs {LEAST_TRIALS} trials of {wanted}, mixed within recordings. {held}. "
            "Give more files, or name the classes, as in eeg.labels=T1:left,T2:right."
        )
    return found


def possible_mappings(
    recordings: Sequence[Recording], commands: Sequence[str]
) -> list[dict[str, str]]:
    """For all the commands, and for the first two alone. Tasks of their own names come first."""
    tasks = sorted({event.label for each in recordings for event in each.events})
    sets = dict.fromkeys([tuple(commands), tuple(commands[:2])])
    found = [mapping for wanted in sets for mapping in _mappings(tasks, wanted)]
    return sorted(found, key=lambda mapping: sum(task != to for task, to in mapping.items()))


def _mappings(tasks: Sequence[str], commands: Sequence[str]) -> Iterator[dict[str, str]]:
    """A task keeps the command of its own name. Only rest gives `rest`."""
    for chosen in combinations(tasks, len(commands)):
        if REST in commands and REST not in chosen:
            continue
        others = set(chosen) - set(commands)
        spare = iter(sorted(others, key=lambda name: (name == REST, name == "feet", name)))
        yield {name if name in chosen else next(spare): name for name in commands}
