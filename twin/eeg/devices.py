"""The headsets and programs whose columns twin knows, for files and live streams alike.

A source is recognised as a whole, and its layout then says what each column is. A new headset is
one more entry in DEVICES.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from twin.eeg.montage import CAPS, is_eeg_label, standard_name

Look = Literal["counter", "time", "whole", "other"]
"""What a column's values look like."""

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
    """Patterns ignore letter case. All but `sign` and `stated_rate` must match a whole label."""

    name: str
    sign: str = ""
    """Found in a file's titles, or a stream's name, type and source id, followed by the labels."""
    unlabelled: tuple[str, ...] = ()
    """Its columns where they have no labels. `EEG*8` is eight, and `...` ends a loose tail.

    One with a Counter or Timestamp and no loose tail is also known by its values, with no `sign`.
    """
    eeg: str | None = None
    """The labels of its EEG, besides 10-05 names. None judges each label on its own."""
    numbered: str = ""
    """The labels that stand for `sites`, in order. Any beyond those are auxiliary."""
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
        sign=r"emotivdatastream|^(eeg\.)?interpolated?$(?s:.*)(raw_?cq|cq[._]|hardwaremarker)"
        r"|^markervalueint$",
        eeg=r"(eeg\.)?[lr][a-q]",  # The leads of an EPOC Flex that were given no site.
        markers=r"(eeg\.)?(markers?|markervalueint|marker_?hardware|hardwaremarker)|label|class",
        marker_index="markerindex",
        clock="timestamp",
        stated_rate=r"sampling(?: rate)?:(?:[^,\n]*?eeg_)? ?(\d+)",
    ),
    Device(
        "Mind Monitor",
        sign=r"^raw_tp9$",
        eeg="",
        markers=f"elements|{MARKER_NAME.pattern}",
        mixed_rows=True,
        rates=_MUSE_RATES,
        advice="For raw EEG, set its Recording Interval to Constant.",
    ),
    Device(
        "Muse Direct",
        sign=r"^eeg_4$(?s:.*)^(alpha_absolute_1|acc_1|drlref_1|jaw_clench)$",
        eeg="",
        numbered=r"eeg_\d",
        sites=_MUSE,
        mixed_rows=True,
        rates=_MUSE_RATES,
    ),
    Device("MuseLab", sign=r"^/muse/eeg$", mixed_rows=True, rates=_MUSE_RATES),
    Device(
        "Petal Metrics",
        sign=r"petalstream_eeg|^lsl_ts\nunix_ts\nch1$",
        unlabelled=("EEG*4 Aux", "EEG*4"),
        numbered=r"(ch\d)?",
        sites=_MUSE,
        clock="unix_ts",
        rates=(256,),
    ),
    Device("Muse", sign=r"^muse\b|^tp9\naf7\naf8\ntp10\nright aux$"),
    Device(
        "OpenBCI GUI",
        sign=r"^\W*(openbci raw|obci sd)|^exg channel 0$",
        unlabelled=tuple(f"Sample_Index EEG*{count} Aux*3 ..." for count in (16, 8, 4)),
        inputs=r"aux|digital channel.*",
    ),
    Device("OpenBCI GUI stream", sign=r"^openbcigui$"),
    Device(
        "Unicorn",
        sign=r"^data\n17 channels at 250 hz$|^unicornrecorderlslstream$"
        r"|^(gyr\w*[ _]?z)\n(bat|cnt|counter)\w*( level)?$(?s:.*)^valid",
        unlabelled=tuple(
            f"{_UNICORN} {status} Validation{tail}"
            for status in ("Battery Counter", "Counter Battery")
            for tail in ("", " Trigger", " dt Trigger")
        ),
        rates=(250,),
        stream_type="Data",
        advice=_UNICORN_CAP,
    ),
    Device(
        "Unicorn BCI Core",
        sign=r"^e[ex]g ?[48]\n(cnt|bat|counter|battery level)$(?s:.*)^valid",
        unlabelled=("EEG*8 Counter Battery Validation dt Trigger",),
        eeg=r"(e[ex]g ?\d)?",
        rates=(250,),
    ),
    Device(
        "OpenViBE",
        sign=r"^openvibesignal$|^time:\d+hz$|^time \(s\)$(?s:.*)^sampling rate$",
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
        sites = iter(device.sites)
        labels = [next(sites, "Aux") if matches(device.numbered, n) else n for n in labels]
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
    return bool(device.sign and re.search(device.sign, description, re.IGNORECASE | re.MULTILINE))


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
        "": ("whole", "other"),
        "Counter": ("counter",),
        "Packet": ("counter", "whole"),
        "Marker": ("whole", "other"),
        "Timestamp": ("time",),
        "Validation": ("whole",),
    }
    pairs = zip(labels, looks, strict=False)
    return labels if all(look in allowed.get(label, [look]) for label, look in pairs) else None
