"""Leaves out the channels and stretches that a file itself marks as bad, as MNE does."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.eeg.montage import channel_key
from twin.eeg.recording import Event, Recording
from twin.errors import TwinError

_UNSTATED_SECONDS = 4.0
# The readers have made gaps of these.
_BREAKS = ("bad boundary", "bad_boundary", "bad_acq_skip")
_log = logging.getLogger(__name__)


def is_bad_stretch(event: Event) -> bool:
    return (label := event.label.lower()).startswith("bad") and label not in _BREAKS


def without_stretches(recording: Recording, stretches: Sequence[Event]) -> Recording:
    """The stretches become gaps, and a trial that one of them touches is no trial."""
    length = recording.data.shape[1]
    if not (stretches := [each for each in stretches if each.onset < length]):
        return recording
    touched, kept = np.zeros(length, bool), np.ones(length, bool)
    for each in stretches:
        touched[each.onset : each.onset + max(1, each.duration)] = True
        kept[each.onset : each.onset + each.duration] = False
    place = np.concatenate([[0], kept.cumsum()]).tolist()
    unstated = round(_UNSTATED_SECONDS * recording.sfreq)
    following = [*(event.onset for event in recording.events[1:]), length]
    events = tuple(
        replace(event, onset=place[event.onset])
        for event, limit in zip(recording.events, following, strict=True)
        if not touched[event.onset : min(event.onset + (event.duration or unstated), limit)].any()
    )
    labels = ", ".join(sorted({each.label[:40] for each in stretches})[:4])
    if not events:
        raise TwinError(
            f"Every trial in {recording.name} is marked as bad ({labels}). Leave that file out."
        )
    _log.warning(
        "%s marks %.1f s as bad (%s). They are left out, with %d of its %d trials.",
        *(recording.name, (length - place[-1]) / recording.sfreq, labels),
        *(len(recording.events) - len(events), len(recording.events)),
    )
    cuts = [*recording.gaps, *(each.onset for each in stretches if each.duration)]
    return replace(
        recording,
        data=recording.data[:, kept],
        events=events,
        gaps=tuple(sorted({place[cut] for cut in cuts} - {0, place[-1]})),
        flashes=tuple(
            replace(flash, sample=place[flash.sample])
            for flash in recording.flashes
            if flash.sample < length and kept[flash.sample]
        ),
    )


def without_channels(recordings: Sequence[Recording], flatten: bool) -> list[Recording]:
    """A channel that one file marks is taken from all. `flatten` only zeroes it in that file."""
    marked = {channel_key(name) for recording in recordings for name in recording.bads}
    result = []
    for each in recordings:
        if each.bads:
            _log.warning("%s marks %s as bad: left out.", each.name, ", ".join(each.bads))
        if flatten and each.bads:
            each = replace(each, data=each.data * ~np.isin(each.channels, each.bads)[:, None])
        elif marked and not flatten:
            rows = [i for i, name in enumerate(each.channels) if channel_key(name) not in marked]
            if not rows:
                raise TwinError(f"Every channel of {each.name} is marked as bad. Give other files.")
            each = replace(
                each, data=each.data[rows], channels=tuple(each.channels[i] for i in rows)
            )
        result.append(each)
    return result
