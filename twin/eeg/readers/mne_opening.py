"""Opens each format with MNE's reader for it, working round what that reader stumbles over."""

import re
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from twin.eeg.readers import epochs
from twin.eeg.readers.formats import format_of, is_bci2000
from twin.errors import TwinError, import_extra
from twin.saving import scratch_folder
from twin.textfiles import read_text

_MAX_HEADER_BYTES = 50_000_000
_KINDS = {
    **dict.fromkeys([".vhdr", ".ahdr"], "brainvision"),
    **{".set": "eeglab", ".fif.gz": "fif", ".raw": "egi", ".mff": "egi", ".data": "nicolet"},
}


def kind_of(path: Path) -> str:
    ending = format_of(path) or ""
    return "bci2k" if ending == ".dat" and is_bci2000(path) else _KINDS.get(ending, ending[1:])


def open_raw(path: Path, kind: str) -> mne.io.BaseRaw:
    if kind in ("eeglab", "mat"):
        with path.open("rb") as file:
            if file.read(10) == b"MATLAB 7.3":
                import_extra("pymatreader", "matlab")
    if special := {"mat": _matlab, "bci2k": _bci2000}.get(kind):
        return special(path)
    reader = getattr(mne.io, f"read_raw_{kind}", None) if kind != "cnt" else None
    try:
        if kind == "nicolet":
            return mne.io.read_raw_nicolet(path, "eeg")
        return (reader or _by_ending)(path)
    except Exception as error:
        if kind in ("edf", "bdf") and "encoding" in str(error):
            return mne.io.read_raw(path, encoding="latin1")
        if kind == "eeglab" and "trials" in str(error):
            return epochs.from_eeglab(path)
        if kind == "fif" and (content := mne.what(path)) == "epochs":
            return epochs.from_fif(path)
        if kind == "fif" and content not in ("raw", "unknown"):
            raise TwinError(
                f"{path} holds MNE's {content} data, and no single trials. Give the raw or the "
                "epoched recording."
            ) from None
        if kind != "brainvision":
            raise
    with scratch_folder() as folder:
        return mne.io.read_raw_brainvision(_tidy_brainvision(path, Path(folder)))


def _by_ending(path: Path) -> mne.io.BaseRaw:
    if path.suffix.lower() != ".cnt":
        return mne.io.read_raw(path)
    with path.open("rb") as file:  # Two makers use this ending.
        is_ant = file.read(4) in (b"RIFF", b"RF64")
    return mne.io.read_raw_ant(path) if is_ant else mne.io.read_raw_cnt(path)


def _matlab(path: Path) -> mne.io.BaseRaw:
    """FieldTrip's continuous data is the only layout in such files that has a reader."""
    variables = import_extra("pymatreader", "matlab").read_mat(path)
    names = [name for name in variables if not name.startswith("__")]
    for name in names:
        if isinstance(variables[name], dict) and {"trial", "label"} <= variables[name].keys():
            return epochs.from_fieldtrip(variables[name])
    is_eeglab = "EEG" in names or {"srate", "chanlocs"} <= set(names)
    raise TwinError(
        f"{path} is a MATLAB file with {', '.join(names[:8]) or 'no variables'}, and no FieldTrip "
        "data. "
        + (
            "It looks like an EEGLAB data set: rename it to end in .set."
            if is_eeglab
            else "Save it from EEGLAB as a .set, or with writetable as CSV, a column a channel."
        )
    )


def _bci2000(path: Path) -> mne.io.BaseRaw:
    """MNE gives the amplifier's counts, and passes over the gains and names in the header."""
    if not hasattr(mne.io, "read_raw_bci2k"):
        raise TwinError(f"{path} is a BCI2000 file. To read it, run: pip install --upgrade mne")
    raw = mne.io.read_raw_bci2k(path, preload=True)
    with path.open("rb") as file:
        length = re.search(rb"HeaderLen=\s*(\d+)", file.read(200))
        file.seek(0)
        header = file.read(min(int(length[1]), _MAX_HEADER_BYTES) if length else 0).decode("latin1")
    count = raw.get_channel_types().count("eeg")

    def listed(name: str) -> list[str]:
        found = re.search(rf"\s{name}=\s+{count}\s+([^\r\n]*)", header)
        return found[1].split()[:count] if found else []

    gains = [re.fullmatch(r"([-+\d.e]+)(mV|V|muV|uV|)", gain) for gain in listed("SourceChGain")]
    if len(gains) < count or not all(gains):
        raise TwinError(f"{path} states no SourceChGain. Convert it with BCI2000's export tool.")
    volts = [float(g[1]) * {"V": 1, "mV": 1e-3}.get(g[2], 1e-6) for g in gains if g]
    offsets = np.array(listed("SourceChOffset") or ["0"] * count, dtype=float)
    raw[:count] = (raw.get_data()[:count] - offsets[:, None]) * np.array(volts)[:, None]
    names = [unquote(name) for name in listed("ChannelNames")]
    return raw.rename_channels(dict(zip(raw.ch_names, names, strict=False)))


def _tidy_brainvision(path: Path, folder: Path) -> Path:
    """A header that MNE can read, for one that an editor saved or whose files were renamed."""

    def in_utf8(original: Path) -> str:
        text = read_text(original, _MAX_HEADER_BYTES).lstrip()
        text = re.sub(r"(?im)^codepage\s*=.*\n", "", text)
        return re.sub(r"(?im)^\[common infos\].*", "[Common Infos]\nCodepage=UTF-8", text)

    def located(line: re.Match[str]) -> str:
        is_data = line[1].lower() == "datafile"
        file = path.parent / line[2].strip()
        if not file.is_file():
            file = path.with_suffix(".eeg" if is_data else ".vmrk")
        if not is_data:
            (folder / "tidy.vmrk").write_text(in_utf8(file), encoding="utf-8")
        return f"{line[1]}={file.absolute() if is_data else 'tidy.vmrk'}"

    header = re.sub(r"(?im)^(DataFile|MarkerFile)\s*=(.+)", located, in_utf8(path))
    (folder / "tidy.vhdr").write_text(header, encoding="utf-8")
    return folder / "tidy.vhdr"
