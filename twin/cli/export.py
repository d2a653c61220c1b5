"""twin export"""

from pathlib import Path

from twin.cli.arguments import Arguments
from twin.errors import TwinError, unknown_name
from twin.settings.loading import load_settings

_FORMATS = ("fif", "bids")


def main(arguments: Arguments) -> int:
    folder = Path(arguments.only_word("run's folder")).expanduser()
    out = load_settings(arguments.settings).out
    names_fif = not out or out.endswith((".fif", ".fif.gz"))
    kind = arguments.flags.get("--format", "fif" if names_fif else "bids").lower()
    if kind not in _FORMATS:
        raise unknown_name("format", kind, _FORMATS)
    if out and names_fif != (kind == "fif"):
        raise TwinError("For FIF, out is a file that ends in .fif. For BIDS, it is a folder.")
    from twin.runs.export import write_bids, write_fif
    from twin.runs.stored import StoredRun

    usual, write = ("recording_raw.fif", write_fif) if kind == "fif" else ("bids", write_bids)
    print(write(StoredRun(folder), Path(out).expanduser() if out else folder / usual))
    return 0
