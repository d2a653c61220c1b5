"""Which reader takes a file, and what to do about the formats that none does."""

from pathlib import Path

from twin.errors import TwinError

COMMON = {
    **dict.fromkeys([".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".fif.gz"], "mne_formats"),
    **dict.fromkeys([".xdf", ".xdfz", ".xdf.gz"], "xdf"),
}
RARER = {
    ".ahdr": "BrainVision",
    ".cnt": "Neuroscan or ANT",
    ".mff": "EGI",
    ".cdt": "Curry",
    ".dap": "Curry",
    ".lay": "Persyst",
    ".nedf": "Neuroelectrics",
    ".nxe": "eXimia",
    ".mefd": "MEF",
    ".ns3": "Blackrock",
    ".con": "KIT",
    ".sqd": "KIT",
    ".ds": "CTF",
}
TEXT = (".csv", ".tsv", ".txt", ".dat", ".tab")
AMBIGUOUS = {".eeg": "Nihon Kohden", ".raw": "EGI", ".data": "Nicolet", ".mat": "MATLAB"}
"""Endings that other files have too."""
FOLDERS = (".mff", ".mefd", ".ds")

_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".dat": (".vhdr", ".lay", ".dap"),
    ".rs3": (".dap",),
}
_TO_EDF = "Export it as EDF or BDF from the program that recorded it."
_UNREAD = {
    ".ov": ("an OpenViBE stream", "Play it into OpenViBE's GDF or CSV File Writer."),
    ".muse": ("a Muse recording", "Convert it with: muse-player -f FILE.muse -C FILE.csv"),
    ".easy": ("a Neuroelectrics text file", "Give the .nedf or .edf file that NIC saves with it."),
    ".rec": ("EDF under an older ending", "Rename it to end in .edf."),
    ".trc": ("a Micromed file", _TO_EDF),
    ".e": ("a Nicolet file", _TO_EDF),
    ".erd": ("a Natus file", _TO_EDF),
    ".poly5": ("a TMSi Poly5 file", "Convert it to EDF with TMSi's Python interface."),
    ".acq": ("a BIOPAC file", _TO_EDF),
    ".nwb": ("an NWB file", "Read it with pynwb, and save it as FIF with MNE."),
    ".snirf": ("fNIRS in SNIRF, and no EEG", "Give a recording of EEG."),
    **dict.fromkeys(
        [".hdf5", ".h5"],
        ("HDF5, as g.Recorder writes", "Load it in EEGLAB with g.tec's plug-in, and save a .set."),
    ),
    **dict.fromkeys([".xlsx", ".xls", ".ods"], ("a spreadsheet", "Save it as CSV.")),
    **dict.fromkeys(
        [".npy", ".npz", ".pkl", ".pickle", ".parquet"],
        ("an array saved from Python", "Save it as CSV with a column a channel, or as FIF."),
    ),
    **dict.fromkeys([".zip", ".gz", ".7z", ".tar"], ("an archive", "Unpack it first.")),
}


def format_of(path: Path) -> str | None:
    """The ending by which a reader knows this file."""
    name = path.name.lower()
    return next((e for e in (*COMMON, *RARER, *TEXT, *AMBIGUOUS) if name.endswith(e)), None)


def main_file(path: Path) -> Path:
    """The header that a data or marker file belongs to; any other file itself."""
    headers = (path.with_suffix(ending) for ending in _HEADERS.get(path.suffix.lower(), ()))
    return next((header for header in headers if header.is_file()), path)


def reader_of(path: Path) -> str:
    """The module that reads this file. Raises TwinError, with a way to convert it."""
    ending, suffix = format_of(path), path.suffix.lower()
    if ending in TEXT:
        return "mne_formats" if is_bci2000(path) else "text"
    is_orphan = suffix == ".eeg" and not _start(path).startswith((b"EEG-", b"QI-", b"DAE-"))
    if suffix in _HEADERS and (is_orphan or not ending):
        raise TwinError(
            f"{path} is one part of a recording, and {path.with_suffix(_HEADERS[suffix][0]).name} "
            "is not beside it. Copy all of the recording's files."
        )
    if ending:
        return COMMON.get(ending, "mne_formats")
    if suffix in _UNREAD:
        raise TwinError("{} is {}, which twin does not read. {}".format(path, *_UNREAD[suffix]))
    raise TwinError(
        f"{path} is in no format that twin reads: {', '.join([*COMMON, *TEXT, *RARER])}. {_TO_EDF}"
    )


def is_bci2000(path: Path) -> bool:
    return _start(path).startswith((b"BCI2000V", b"HeaderLen="))


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError:
        return b""
