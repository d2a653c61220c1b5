"""The headsets and programs whose columns twin knows, for files and live streams alike.

A source is recognised as a whole, and its layout then says what each column is. A new headset is
one more entry in DEVICES.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from twin.eeg.montage import CAPS, is_eeg_label, standard_name

Look = Literal["counter", "time", "steady", "whole", "other"]
"""What a column's values look like. Steady ones are whole numbers that stay or creep up."""

MARKER_NAME = re.compile(
    r"(?:dig\s+d?)?(?:trig(?:ger)?|trg|markers?|mkr|events?|stim(?:ulus|ulation)?|status|labels?"
    r"|class(?:es)?|annotations?|cue|condition|direction|task|target)"
    r"(?:[\s_.-]*(?:channel|id|code|type|name|value|label|marker|\d+))?s?"
    r"|[a-z]+[\s_.-]?(?:label|marker|trigger|class)s?|trial[\s_.-]?type",
    re.IGNORECASE,
)
_EEG_TYPES = ("", "eeg", "exg", "data", "signal", "unknown")
_OTHER_TYPES = re.compile(r"position|orientation|confidence|meg|nirs|bio|force|audio|gaze")


@dataclass(frozen=True)
class Device:
    """Patterns ignore letter case. All but `signs` and `stated_rate` must match a whole label."""

    name: str
    signs: tuple[str, ...] = ()
    """Any one tells it. Each part between ` & ` must be found in a file's titles, in a stream's
    name, type or source id, or among the labels; `^` and `$` are the ends of one of those."""
    unlabelled: tuple[str, ...] = ()
    """Its columns where they have no labels. `EEG*8` is eight, and `...` ends a loose tail.

    One with a Counter or Timestamp and no loose tail is also known by its values, with no sign.
    """
    most_channels: int | None = None
    """Of EEG, where a larger amplifier has the same signs."""
    eeg: str | None = None
    """The labels of its EEG, besides 10-05 names. None judges each label on its own."""
    numbered: str = ""
    """The labels that stand for `sites`, with their number as a group. The rest are auxiliary."""
    sites: tuple[str, ...] = ()
    markers: str = ""
    """The labels that hold events, if not those of MARKER_NAME."""
    marker_index: str = ""
    """The label that numbers the events. A number's second appearance ends its event."""
    inputs: str = ""
    """Labels that hold events when they hold a few whole numbers, and else a sensor."""
    clock: str = ""
    """The label to take times from, if others look like times too."""
    mixed_rows: bool = False
    """Whether rows of other data stand between the samples."""
    rates: tuple[float, ...] = ()
    """All that it can run at, if that settles a file's rate."""
    stated_rate: str = ""
    stream_type: str = ""
    """Of its LSL stream, if not EEG."""
    unit: str = "uV"
    advice: str = ""
    """For a user who has to supply something."""

    def is_eeg(self, label: str, kind: str = "") -> bool:
        if not is_eeg_label(kind) or _OTHER_TYPES.match(kind.lower()) or self.holds_events(label):
            return False
        if self.eeg is None:
            return is_eeg_label(label)
        return bool(standard_name(label)) or matches(self.eeg, label)

    def holds_events(self, label: str) -> bool:
        return matches(self.markers or MARKER_NAME.pattern, label)


def _brainflow(boards: str, columns: str, before_markers: bool = False) -> Device:
    """Its files end with a timestamp and, since version 4, a marker."""
    layouts = (f"{columns} Timestamp Marker", *[f"{columns} Timestamp"] * before_markers)
    return Device("BrainFlow", unlabelled=layouts, advice=f"Its columns fit {boards}.")


_MUSE = ("TP9", "AF7", "AF8", "TP10")
_MUSE_RATES = (220, 256, 500)
_UNICORN = "EEG*8 Accelerometer*3 Gyroscope*3"
_UNICORN_CAP = f"A Unicorn's stock cap is eeg.channels={','.join(CAPS['unicorn8'])}."

GENERIC = Device("", unit="")
BRAINFLOW = Device("BrainFlow")
"""Any board that has no entry below."""
DEVICES = (
    Device(
        "Emotiv",
        signs=(
            "emotivdatastream",
            r"^(eeg.)?interpolated?$ & raw.?cq|^cq[._]|hardware.?marker",
            "^marker.?value.?int$",
        ),
        eeg=r"(eeg\.)?[lr][a-q]",  # The leads of an EPOC Flex that were given no site.
        markers=r"(eeg.)?(markers?|marker.?value.?int|marker.?hardware|hardware.?marker)"
        f"|(?!marker.?type)(?:{MARKER_NAME.pattern})",
        marker_index="marker.?index",
        clock="timestamp",
        stated_rate=r"sampling(?: rate)?:(?:[^,\n]*?eeg_)? ?(\d+)",
    ),
    Device(
        "Mind Monitor",
        signs=("^raw.tp9$",),
        eeg="",
        markers=f"elements|{MARKER_NAME.pattern}",
        mixed_rows=True,
        rates=_MUSE_RATES,
        advice="For raw EEG, set its Recording Interval to Constant.",
    ),
    Device(
        "Muse Direct",
        signs=("^eeg.4$ & ^(alpha.absolute.1|drlref.1|jaw.clench)$",),
        eeg="",
        numbered=r"eeg.(\d)",
        sites=_MUSE,
        mixed_rows=True,
        rates=_MUSE_RATES,
    ),
    Device("MuseLab", signs=("^/muse/eeg$",), mixed_rows=True, rates=_MUSE_RATES),
    Device(
        "Petal Metrics",
        signs=("petalstream_eeg", "^lsl.ts$ & ^unix.ts$ & ^ch.?5$"),
        unlabelled=("TP9 AF7 AF8 TP10 Aux", "TP9 AF7 AF8 TP10"),
        numbered=r"ch.?(\d)",
        sites=_MUSE,
        clock="unix.ts",
        rates=(256,),
    ),
    Device("Muse", signs=("^tp9$ & ^af7$ & ^right aux$",), rates=_MUSE_RATES),
    Device(
        "OpenBCI GUI",
        signs=(r"^\W+(openbci|obci sd)|openbci raw", "^exg.channel.0$"),
        unlabelled=tuple(f"Sample_Index EEG*{count} Aux*3 ..." for count in (16, 8, 4)),
        inputs=r"aux|digital channel.*",
    ),
    Device("OpenBCI stream", signs=("^(openbci|obci_eeg)",)),
    Device(
        "Unicorn",
        signs=(
            "^data$ & ^17 channels at 250 hz$",
            "^unicornrecorderlslstream$",
            r"^un-\d{4}\.",
            r"^gyr\w*.z$ & ^(eeg.?8|po8)$ & ^(bat|cnt|counter|valid)",
            "^(eeg.?8|po8)$ & ^bat & ^(cnt|counter)$ & ^valid",
        ),
        unlabelled=tuple(
            f"{_UNICORN} {status} Validation{tail}"
            for status in ("Battery Counter", "Counter Battery")
            for tail in ("", " Trigger", " dt", " dt Trigger")
        ),
        most_channels=8,
        rates=(250,),
        stream_type="Data",
        advice=_UNICORN_CAP,
    ),
    Device(
        "Unicorn BCI Core",
        signs=("^e[ex]g.?4$ & ^cnt$ & ^valid$", "^unicornrecorderlslstream$"),
        unlabelled=("EEG*8 Counter Battery Validation dt Trigger",),
        eeg=r"(e[ex]g ?\d)?",
        most_channels=8,
        rates=(250,),
    ),
    Device(
        "OpenViBE",
        signs=("^openvibesignal$", r"^time:\d+hz$", r"^time \(s\)$ & ^sampling rate$"),
        markers=f"event id|(?!event (date|duration))(?:{MARKER_NAME.pattern})",
        clock=r"time:\d+hz|time \(s\)",
        stream_type="signal",
    ),
    _brainflow("a Muse 2016 at 256 Hz, with TP9,AF7,AF8,TP10", "Packet EEG*4"),
    _brainflow("a Muse 2 or S at 256 Hz, with TP9,AF7,AF8,TP10", "Packet EEG*4 Other"),
    _brainflow("a Ganglion at 200 Hz, with 4 channels", "Packet EEG*4 Other*8", True),
    _brainflow("a Cyton at 250 Hz, with 8 channels", "Packet EEG*8 Other*13", True),
    _brainflow(
        "a Cyton with Daisy at 125 Hz, or the synthetic board at 250 Hz, with 16 channels",
        "Packet EEG*16 Other*13",
        True,
    ),
    _brainflow("a Unicorn at 250 Hz, with 8 channels", f"{_UNICORN} Battery Counter Other", True),
)


@dataclass(frozen=True)
class Columns:
    device: Device
    labels: tuple[str, ...]
    """The source's own, or else the layout's. Empty for EEG from an unknown site."""
    eeg: tuple[int, ...]
    by_position: bool = False
    """Whether the layout gave the labels."""


def recognise(
    labels: Sequence[str],
    about: str = "",
    kinds: Sequence[str] = (),
    looks: Sequence[Look] = (),
) -> Columns:
    """What each column holds. `kinds` are the channels' stated types, and `looks` need values."""
    description = "\n".join([about, *labels])
    signed = [device for device in DEVICES if _has_sign(device, description)]
    count = sum(bool(label) and GENERIC.is_eeg(label) for label in labels)
    signed = [device for device in signed if count <= (device.most_channels or count)]
    device, by_position = next(iter(signed), GENERIC), False
    if not any(labels):
        stated = re.search(r"number\s+of\s+channels\W+(\d+)", about, re.IGNORECASE)
        for candidate in signed or (DEVICES if looks else ()):
            fitting = (
                _fit(each, len(labels), looks, bool(signed)) for each in candidate.unlabelled
            )
            found = [f for f in fitting if f and (not stated or f.count("") == int(stated[1]))]
            if found:
                device, labels, by_position = candidate, found[0], True
                break
    if device.numbered:
        sites = {str(number): site for number, site in enumerate(device.sites, 1)}
        numbers = [re.fullmatch(device.numbered, label, re.IGNORECASE) for label in labels]
        labels = [sites.get(n[1], "Aux") if n else o for n, o in zip(numbers, labels, strict=True)]
    kinds = [kind.lower() for kind in kinds] or [""] * len(labels)
    eeg = [
        index
        for index, (label, kind) in enumerate(zip(labels, kinds, strict=True))
        if device.is_eeg(label, kind) and (kind in _EEG_TYPES or "eeg" not in kinds)
    ]
    return Columns(device, tuple(labels), tuple(eeg), by_position)


def describe_stream(name: str, kind: str, source_id: str, count: int, sfreq: float) -> str:
    """The `about` of an LSL stream, live or in a file."""
    return f"{name}\n{source_id}\n{kind}\n{count} channels at {sfreq:g} Hz"


def carries_eeg(kind: str, about: str) -> bool:
    """Whether a stream of this type is one to read when the user names none."""
    return kind.lower() in ("eeg", "exg") or any(
        kind.lower() == device.stream_type.lower() != "" and _has_sign(device, about)
        for device in DEVICES
    )


def matches(pattern: str, label: str) -> bool:
    return bool(pattern and re.fullmatch(pattern, label, re.IGNORECASE))


def _has_sign(device: Device, description: str) -> bool:
    return any(
        all(re.search(part, description, re.I | re.MULTILINE) for part in sign.split(" & "))
        for sign in device.signs
    )


def _fit(layout: str, width: int, looks: Sequence[Look], signed: bool) -> list[str] | None:
    """The labels of this layout, if the columns bear it out."""
    labels: list[str] = []
    for word in layout.removesuffix(" ...").split():
        label, _, count = word.replace("_", " ").partition("*")
        labels += ["" if label == "EEG" else label] * int(count or 1)
    if layout.endswith("..."):
        if not signed or not looks or "" in labels[width:]:
            return None
        labels = [
            "Timestamp" if look == "time" and label else label
            for label, look in zip([*labels, *["Other"] * width], looks, strict=False)
        ]
    elif len(labels) != width or not (signed or {"Counter", "Timestamp"} & set(labels)):
        return None
    allowed = {
        "": ("steady", "whole", "other"),
        "Counter": ("counter",),
        "Packet": ("counter", "steady"),
        "Marker": ("steady", "whole", "other"),
        "Timestamp": ("time",),
        "Validation": ("steady", "whole"),
        "Trigger": ("steady", "whole"),
    }
    pairs = zip(labels, looks, strict=False)
    return labels if all(look in allowed.get(label, [look]) for label, look in pairs) else None
