"""Reads hand positions, and markers of movement onsets, without ever waiting for them."""

import re
from typing import Any

import numpy as np

from hardware.lsl.finding import PATIENCE_SECONDS, find_streams
from hardware.lsl.library import load_pylsl
from hardware.mocap.layout import Channel, Layout
from twin.errors import DeviceFault, TwinError
from twin.paradigms.hands import HANDS
from twin.tasks.mocap_settings import MocapSettings
from twin.tasks.scene import SceneValues

# A position is held for this long, since frames need not come as often as they are asked for.
_FRESH_SECONDS = 0.1


class _Inlet:
    def __init__(self, name: str, setting: str) -> None:
        pylsl, self._name = load_pylsl(), name
        try:
            found = find_streams([name])[0]
        except TwinError as error:
            advice = re.sub(
                r", or join amplifiers.*|, or `twin stream` to rehearse", "", str(error)
            )
            advice = advice.replace("eeg.stream", setting).replace("amplifier", "tracker")
            raise TwinError(advice) from None
        self._inlet = pylsl.StreamInlet(
            found, max_buflen=2, recover=False, processing_flags=pylsl.proc_clocksync
        )
        try:
            self.info = self._inlet.info(PATIENCE_SECONDS)
            self._inlet.time_correction(PATIENCE_SECONDS)
            self._inlet.open_stream(PATIENCE_SECONDS)
        except RuntimeError:
            raise TwinError(f"{setting}={name} does not answer. Check the firewall.") from None

    def pull(self) -> tuple[list[list[Any]], list[float]]:
        samples, stamps = [], []
        try:
            while (chunk := self._inlet.pull_chunk(0.0, 64))[1]:
                samples += chunk[0]
                stamps += chunk[1]
        except RuntimeError:
            raise DeviceFault(
                f"The motion-capture stream {self._name!r} was lost. Start its program again."
            ) from None
        except UnicodeError:
            raise DeviceFault(f"The markers of {self._name!r} are not UTF-8 text.") from None
        return samples, stamps

    def close(self) -> None:
        self._inlet.close_stream()


def _channels(info: Any) -> list[Channel]:
    channels, node = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        channels.append(Channel(*(node.child_value(key) for key in ("label", "type", "unit"))))
        node = node.next_sibling("channel")
    return channels


class LslMocap:
    def __init__(self, settings: MocapSettings) -> None:
        pylsl = load_pylsl()
        self._now, self._max_gap = pylsl.local_clock, settings.max_gap
        self._positions = _Inlet(settings.stream, "mocap.stream") if settings.stream else None
        if self._positions:
            if self._positions.info.channel_format() == pylsl.cf_string:
                raise TwinError(
                    f"mocap.stream={settings.stream} carries text, not positions. If it marks "
                    "onsets, give it as mocap.markers."
                )
            self._layout = Layout(_channels(self._positions.info), settings)
        self._markers = _Inlet(settings.markers, "mocap.markers") if settings.markers else None
        self._hands, self._seen_at = np.full((2, 3), np.nan), np.full(2, self._now())
        self._onset_count, self._onset_at = 0, self._now()
        self._onset_hand: str | None = None

    def read(self) -> SceneValues:
        """`hands`, and the count, hand and age of onsets, as far as there are streams for them."""
        values: SceneValues = {}
        if self._positions:
            values |= self._read_hands(*self._positions.pull())
        if self._markers:
            values |= self._read_onsets(*self._markers.pull())
        return values

    def _read_hands(self, samples: list[list[Any]], stamps: list[float]) -> SceneValues:
        if samples:
            hands = self._layout.hands(np.array(samples, float))
            for hand in range(2):
                if len(seen := np.flatnonzero(np.isfinite(hands[:, hand, 0]))):
                    self._hands[hand], self._seen_at[hand] = hands[seen[-1], hand], stamps[seen[-1]]
        ages = self._now() - self._seen_at
        if ages.max() > self._max_gap:
            raise DeviceFault(
                f"Motion capture has not seen the {HANDS[ages.argmax()]} hand for "
                f"{ages.max():.1f} s. Uncover its markers, or raise mocap.max_gap."
            )
        return {"hands": np.where(ages[:, None] < _FRESH_SECONDS, self._hands, np.nan)}

    def _read_onsets(self, samples: list[list[Any]], stamps: list[float]) -> SceneValues:
        if samples:
            words = re.findall("[a-z]+", str(samples[-1][0]).lower())
            self._onset_hand = next((word for word in words if word in HANDS), None)
            self._onset_count, self._onset_at = self._onset_count + len(samples), stamps[-1]
        return {
            "onset_count": self._onset_count,
            "onset_hand": self._onset_hand,
            "onset_age": max(0.0, self._now() - self._onset_at),
        }

    def close(self) -> None:
        for inlet in (self._positions, self._markers):
            if inlet:
                inlet.close()
        self._positions = self._markers = None
