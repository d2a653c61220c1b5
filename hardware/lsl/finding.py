"""Finds streams by name or type, and refuses to guess between several."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hardware.lsl.library import load_pylsl
from hardware.lsl.markers import MARKER_STREAM
from twin import system
from twin.eeg.devices import carries_eeg, describe_stream
from twin.errors import TwinError

if TYPE_CHECKING:
    from pylsl import StreamInfo

LOOK_SECONDS = 1.25
"""A whole round of liblsl's search, so that a second match is not overlooked: it asks its
KnownPeers only after 0.5 s, and allows them 0.75 s."""
PATIENCE_SECONDS = 5.0


def find_streams(wanted: Sequence[str]) -> list[Any]:
    """One stream for each name, type or source id. With none given, the only EEG stream."""
    pylsl = load_pylsl()
    deadline = system.now() + PATIENCE_SECONDS
    while True:
        found = pylsl.resolve_streams(LOOK_SECONDS)
        matches = {word: _matching(word, found) for word in wanted or [""]}
        if all(matches.values()) or system.now() > deadline:
            break
    for word, streams in matches.items():
        asked = f"matches eeg.stream={word}" if word else "carries EEG"
        if not streams:
            raise TwinError(f"No LSL stream {asked}. {_what_there_is(found)}")
        if len(streams) > 1:
            raise TwinError(
                f"More than one LSL stream {asked}:{_listed(streams)}\nChoose one by its name or "
                "source id with eeg.stream=NAME, or join amplifiers with eeg.stream=FIRST,SECOND."
            )
    chosen = [streams[0] for streams in matches.values()]
    if len({stream.uid() for stream in chosen}) < len(wanted):
        raise TwinError(f"eeg.stream names one stream twice. {_what_there_is(found)}")
    return chosen


def about(stream: "StreamInfo") -> str:
    """What tells a stream's device, besides its labels."""
    facts = stream.name(), stream.type(), stream.source_id()
    return describe_stream(*facts, stream.channel_count(), stream.nominal_srate())


def _matching(word: str, found: list[Any]) -> list[Any]:
    if not word:
        typed = [stream for stream in found if stream.type().upper() == "EEG"]
        known = [stream for stream in found if carries_eeg(stream.type(), about(stream))]
        # Other amplifiers' programs use the type ExG for muscles.
        return [s for s in known if s.type().upper() != "EXG" or not typed]
    return (
        [stream for stream in found if stream.name() == word]
        or [stream for stream in found if stream.source_id() == word]
        or [stream for stream in found if stream.type().casefold() == word.casefold()]
    )


def _what_there_is(found: list[Any]) -> str:
    if others := [stream for stream in found if stream.name() != MARKER_STREAM]:
        return f"These were found:{_listed(others)}\nName yours with eeg.stream=NAME."
    advice = "None was found. Start the amplifier's LSL program, or `twin stream` to rehearse."
    if config := os.environ.get("LSLAPICFG"):
        return f"{advice} Only programs in the session of LSLAPICFG={config} are seen."
    return f"{advice} If it is running, check the firewall."


def _listed(streams: list[Any]) -> str:
    lines = [
        f"\n  {s.name()!r}: type {s.type()!r}, {s.channel_count()} channels, "
        f"{s.nominal_srate():g} Hz, source id {s.source_id()!r}, on {s.hostname()}"
        for s in streams
    ]
    return "".join(sorted(lines))
