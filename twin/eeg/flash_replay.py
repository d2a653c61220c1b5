"""P300 recordings as an EEG source. Their columns stand in for the items on the screen.

The responses to neighbouring flashes overlap, so single epochs cannot be spliced. A selection is
played whole instead, and dictates when each item flashes.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.eeg.flashes import Selection, selections_of
from twin.eeg.playback import Playback
from twin.eeg.recording import Event, Marker, Recording
from twin.eeg.replay import Replay
from twin.eeg.source import Activity, Chunk
from twin.eeg.stimuli import Flashes, items_of
from twin.eeg.trial_draws import TrialDraws
from twin.errors import TwinError

_SELECTION = "selection"
_BASELINE_SECONDS = 3.0


class FlashReplay(Replay):
    """No recording has rest. There, only groups that the person ignored stand in for the items."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        classes: Sequence[str],
        resample: bool = False,
        calibrates: bool = True,
    ) -> None:
        self._items = items_of(classes)
        recordings = [_settled(recording) for recording in recordings]
        marked = [self._marked(recording) for recording in recordings]
        self._selections = [each for recording in recordings for each in selections_of(recording)]
        super().__init__(marked, [_SELECTION], resample, calibrates)
        self.classes = tuple(classes)

    def _marked(self, recording: Recording) -> Recording:
        if not (selections := selections_of(recording)):
            raise TwinError(
                f"{recording.name} does not say which item each flash lit, so it cannot choose "
                "among objects. That takes an event group/N beside each target and nontarget. "
                "`twin evaluate FILE paradigm=p300` needs none."
            )
        fewest = min(len(_ignored(each)) for each in selections) + 1
        if fewest < len(self._items):
            raise TwinError(
                f"{recording.name} has flashes for {fewest} items, and {len(self._items)} are "
                "needed. Lower task.objects."
            )
        events = (Event(_SELECTION, each.start, each.end - each.start) for each in selections)
        return replace(recording, events=tuple(events))

    def reset(self, seed: np.random.SeedSequence) -> None:
        self._rng = np.random.default_rng(seed.generate_state(4))
        super().reset(seed)

    def _script_of(self, calibrating: bool) -> Playback | None:
        self._shown: Flashes | None = None
        self._coming: deque[Marker] = deque()
        self._position = self._owed = 0
        if calibrating:
            firsts = np.cumsum([0, *(len(each.events) for each in self._calibration)]).tolist()
            return Playback(
                [
                    self._dealt(each, self._selections[first:], rows=True)
                    for each, first in zip(self._calibration, firsts, strict=False)
                ]
            )
        return None if self._draws else Playback([self._dealt(self._test, self._held_out)])

    @property
    def _held_out(self) -> list[Selection]:
        return self._selections[-len(self._test.events) :]

    def _check_calibration(self) -> None:
        """Every selection has targets and others."""

    def _dealt(
        self, recording: Recording, selections: Sequence[Selection], rows: bool = False
    ) -> Recording:
        """With each selection's target given to an item. `rows` keeps every flash."""
        events, flashes, count = [], list[Marker](), len(self._items)
        rng = np.random.default_rng(0)
        targets = np.resize(rng.permutation(count), len(recording.events)).tolist()
        for event, selection, target in zip(recording.events, selections, targets, strict=False):
            others = rng.permutation([item for item in range(count) if item != target]).tolist()
            ignored = _ignored(selection)[: None if rows else count - 1]
            items = {group: others[index % len(others)] for index, group in enumerate(ignored)}
            items |= {each[0]: target for each in selection.sets[: None if rows else 1]}
            shift = event.onset - selection.start
            flashes += [replace(f, sample=f.sample + shift) for f in selection.flashes_as(items)]
            events.append(replace(event, label=self._items[target]))
        return replace(recording, events=tuple(events), flashes=tuple(flashes))

    def _drawn(self, draws: TrialDraws, due: int, activity: Activity) -> Chunk:
        shown = activity.part(Flashes)
        name, pieces = _SELECTION if shown else None, []
        if not shown:
            self._coming.clear()
        elif not self._shown:
            pieces.append(draws.read(1, name))
            self._deal(self._held_out[draws.drawn[-1][1]], shown)
            self._position, due = 1, due - 1
        self._shown, due = shown, due + self._owed
        # A chunk ends at a flash, so that its marker is true to the sample.
        count = min(due, self._coming[0].sample - self._position) if self._coming else due
        self._position, self._owed = self._position + count, due - count
        return Chunk(np.hstack([*pieces, draws.read(count, name)]))

    def _deal(self, selection: Selection, shown: Flashes) -> None:
        columns = len(selection.sets[0]) - 1
        ignored = _ignored(selection)
        ignored[:columns] = self._rng.permutation(ignored[:columns]).tolist()
        others = [self._items.index(name) for name in shown.items if name != shown.attended]
        items = dict(zip(ignored, self._rng.permutation(others).tolist(), strict=False))
        if shown.attended in shown.items:
            items[selection.sets[0][0]] = self._items.index(shown.attended)
        flashes = selection.flashes_as(items)
        start = selection.start
        self._coming = deque(
            replace(f, sample=f.sample - start) for f in flashes if f.sample > start
        )

    def flashing(self) -> list[int] | None:
        if self.script:
            return super().flashing()
        due = self._coming and self._coming[0].sample <= self._position
        return [self._coming.popleft().item] if due else []


def _settled(recording: Recording) -> Recording:
    """From just before the first flash. An amplifier's start swings by millivolts."""
    first = min(event.onset for event in recording.events)
    start = max(0, first - round(_BASELINE_SECONDS * recording.sfreq))
    return replace(
        recording,
        data=recording.data[:, start:],
        events=tuple(replace(event, onset=event.onset - start) for event in recording.events),
        gaps=tuple(gap - start for gap in recording.gaps if gap > start),
        flashes=tuple(replace(flash, sample=flash.sample - start) for flash in recording.flashes),
    )


def _ignored(selection: Selection) -> list[int]:
    """The columns first."""
    return [group for each in selection.sets for group in each[1:]]
