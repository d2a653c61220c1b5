"""Electrode names, caps and positions, and telling EEG channels from the rest."""

import importlib.util
import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.errors import TwinError, unknown_name

_CAPS = {
    "physionet64": """FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6
        Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FT8 T7 T8 T9 T10 TP7 TP8
        P7 P5 P3 P1 Pz P2 P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz""",
    "standard32": """Fp1 Fp2 AF3 AF4 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8
        CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 PO3 PO4 O1 Oz O2""",
    "ten_twenty19": "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Cz Fz Pz",
    # The handover paper names the twenty from FT7 to P8; the usual 30-channel cap adds the rest.
    "motor30": """Fp1 Fp2 F7 F3 Fz F4 F8 FT7 FC3 FCz FC4 FT8 T7 C3 Cz C4 T8
        TP7 CP3 CPz CP4 TP8 P7 P3 Pz P4 P8 O1 Oz O2""",
    # The whole FC, C and CP rows, and enough others for the eyes, the P300 and a scalp map.
    "motor32": """Fp1 Fp2 F7 Fz F8 FC5 FC3 FC1 FCz FC2 FC4 FC6 T7 C5 C3 C1 Cz C2 C4 C6 T8
        CP5 CP3 CP1 CPz CP2 CP4 CP6 Pz O1 Oz O2""",
    # Those of the public SSVEP and P300 recordings that the virtual subject is sized by.
    "occipital8": "Oz O1 O2 PO3 POz PO7 PO8 PO4",
    "speller8": "Fz Cz P3 Pz P4 PO7 Oz PO8",
    "unicorn8": "Fz C3 Cz C4 Pz PO7 Oz PO8",
    "unicorn16": "C3 Cz C4 AF3 AF4 P3 P4 POz C5 FC3 CP3 C1 C2 FC4 CP4 C6",
}
CAPS = {name: tuple(channels.split()) for name, channels in _CAPS.items()}

# Of fsaverage, by which MNE turns its standard montages into the head frame.
_LEFT_EAR, _NASION, _RIGHT_EAR = np.array(
    [
        [-0.08061612, -0.029088752, -0.04131077],
        [0.0014676304, 0.08506715, -0.034836113],
        [0.08436285, -0.028502764, -0.041277435],
    ],
    np.float32,
)
_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
_DECORATED = re.compile(
    r"(?:eeg[\s:._-]*|raw[\s_])?([a-z]+(?:\d+h?)?)\.*"
    r"(?:\s*[-_:/ ]\s*(?:ref\w*|avg?|car|cms|le|ar|[am][12]|a1\+?a2|m1\+?m2))?"
    r"(?:-\d+)?(?:\s*[(\[].*[)\]]|[\s_][μunm]?v)?"
)
# Parts of words that no EEG label has, then whole words.
_OTHER_SIGNAL = re.compile(
    r"eog|emg|ecg|ekg|accel|gyro|magnet|batter|counter|trig|marker|status|annotation|timestamp"
    r"|valid|impedance|quality|pleth|photo|analog|digital|unused|unnamed|interpolat"
    r"|saturat|headband|sampling|optics|heart"
)
_OTHER_WORDS = """acc accx accy accz gyr mag bat cnt count dt aux stim sti trg dig event events
    label labels class target cue time times sample samples index idx package packet seq sequence
    resp respiration gsr eda ppg temp temperature spo sao hr erg ref reference reref gnd ground
    misc other mkidx mk cq eq mot pow rssi not trial epoch run session subject id date x y z
    veo heo loc roc eye chin sync ax ay az gx gy gz rawcq hsi delta theta alpha beta gamma drl cms
    drlref plet ana rate clock buffer flag link mellow concentration elements ts unix frame"""


def standard_name(label: str) -> str | None:
    """The 10-05 name of a label such as `Fc5.`, `T3` or `EEG C3-Ref`, or None."""
    found = _DECORATED.fullmatch(_folded(label))
    return _standard_names().get(found[1]) if found else None


def match_channels(wanted: Sequence[str], available: Sequence[str]) -> list[int]:
    """Where each wanted channel stands among the available ones, in whatever spelling.

    The electrodes of a numbered cap also answer to the cap's own labels, such as D19.
    """
    places: dict[str, int] = {}
    for index, label in enumerate(available):
        places.setdefault(channel_key(label), index)
    exact = {label: index for index, label in reversed(list(enumerate(available)))}
    missing = [label for label in wanted if channel_key(label) not in places]
    if missing:
        from twin.eeg.dense_caps import by_cap_labels

        if (sites := by_cap_labels(wanted, available)) and set(sites) <= set(available):
            return [exact[site] for site in sites]
    if missing:
        raise TwinError(
            f"The EEG lacks {', '.join(missing)}. It has {', '.join(available) or 'no channels'}. "
            "If those are the same electrodes under other names, name them in order with "
            "eeg.channels."
        )
    return [exact.get(label, places[channel_key(label)]) for label in wanted]


def channel_key(label: str) -> str:
    """Equal for two spellings of one channel."""
    return standard_name(label) or "".join(_folded(label).split())


def cap_channels(montage: str) -> tuple[str, ...]:
    """The electrodes of one of CAPS, or of a montage that MNE ships."""
    if montage.lower() in CAPS:
        return CAPS[montage.lower()]
    names = montage_positions(montage)
    # MNE's 10-20 montages list four electrodes twice, under the old name and the new.
    return tuple(name for name in names if _OLD_NAMES.get(name.lower()) not in names)


def positions(channels: Sequence[str], montage: str | None = None) -> Floats:
    """Channels × 3, metres in MNE's head frame (x right, y forward, z up); NaN where unknown.

    `montage` places the names of an MNE montage that are not 10-05 ones, such as E17.
    """
    own = montage_positions(montage) if montage and montage.lower() not in CAPS else {}
    if all(standard_name(name) for name in own):
        own = {}
    standard = montage_positions("standard_1005")
    unknown = np.full(3, np.nan)
    rows = [own.get(name, standard.get(standard_name(name) or "", unknown)) for name in channels]
    return np.array(rows, dtype=float).reshape(-1, 3)


def is_eeg_label(label: str) -> bool:
    """False for eye, muscle and heart channels, counters, sensors, triggers and the like."""
    if standard_name(label):
        return True
    text = _folded(label)
    # BioSemi's EXG1 is an external electrode, while OpenBCI calls its EEG "EXG Channel 1".
    if _OTHER_SIGNAL.search(text) or re.fullmatch(r"exg ?\d+", text):
        return False
    # "EEG 7-Ref" is measured against the reference, and is not the reference itself.
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=\w)-(?:ref|cms)\b", "", text))
    return set(words).isdisjoint(_OTHER_WORDS.split())


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip().strip("'\"")


@cache
def _standard_names() -> dict[str, str]:
    """The 10-05 grid by lower-case name. It is spelt out here, as importing MNE takes a second."""
    names = ["Nz", "A1", "A2", "M1", "M2"]
    for row in ("Fp", "O", "I", "OI"):
        names += [row + place for place in ("z", "1", "2", "1h", "2h")]
    for row in "AFp AF AFF F FFC FC FCC C CCP CP CPP P PPO PO POO".split():  # noqa: SIM905
        names.append(f"{row}z")
        for number in range(1, 11):
            name = f"{row.replace('C', 'T') if number >= 7 else row}{number}"
            names += [name, f"{name}h"]
    return {name.lower(): name for name in names} | _OLD_NAMES


@cache
def montage_positions(montage: str) -> dict[str, Floats]:
    """The electrodes of one of MNE's montages, in its head frame."""
    return (montage == "standard_1005" and _standard_positions()) or _from_mne(montage)


def _standard_positions() -> dict[str, Floats]:
    """From MNE's own file, as importing its reader would hold up every run. Empty if it moved."""
    spec = importlib.util.find_spec("mne")
    assert spec and spec.origin
    folder = Path(spec.origin).parent / "channels" / "data" / "montages"
    for file in filter(Path.exists, [folder / "colin27_1005.elc", folder / "standard_1005.elc"]):
        numbers, names = file.read_text("utf-8").split("\nPositions\n")[1].split("Labels\n")
        places = np.array(numbers.split(), float).reshape(-1, 3) / 1000
        right = (_RIGHT_EAR - _LEFT_EAR) / np.linalg.norm(_RIGHT_EAR - _LEFT_EAR)
        origin = _LEFT_EAR + (_NASION - _LEFT_EAR) @ right * right
        front = (_NASION - origin) / np.linalg.norm(_NASION - origin)
        places = (places - origin) @ np.array([right, front, np.cross(right, front)]).T
        named = zip(names.split(), places, strict=True)
        return {name: place for name, place in named if name not in ("LPA", "RPA", "Nz")}
    return {}


def _from_mne(montage: str) -> dict[str, Floats]:
    import mne

    known = {name.lower(): name for name in mne.channels.get_builtin_montages()}
    # MNE 1.13 renamed standard_* to colin27_*; both names work here with either release.
    for name in list(known):
        for one, other in (("colin27_", "standard_"), ("standard_", "colin27_")):
            known.setdefault(name.replace(one, other), known[name])
    if montage.lower() not in known:
        raise unknown_name("eeg.montage", montage, [*CAPS, *known])
    layout = mne.channels.make_standard_montage(known[montage.lower()])
    to_head = mne.channels.compute_native_head_t(layout, verbose="error")
    places = layout.get_positions()["ch_pos"]
    return {name: mne.transforms.apply_trans(to_head, place) for name, place in places.items()}
