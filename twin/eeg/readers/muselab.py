"""The CSV of MuseLab and muse-player, in which each row is a time, an OSC path and its values."""

import re

from twin.eeg.readers import cells

_PATH = re.compile(r'([,;\t])[ "]*\w*(?:/muse)?/eeg[ "]*\1')
_EEG = re.compile(r"\w*(?:/muse)?/eeg")
_EVENT = re.compile(r"annotation|marker", re.IGNORECASE)


def as_table(lines: list[str]) -> list[str]:
    """Such lines as a table of the four electrodes and the markers; any others as they are."""
    found = next(filter(None, map(_PATH.search, lines[len(lines) // 2 :][:300])), None)
    if not found:
        return lines
    # The model of 2014 called its frontal electrodes Fp1 and Fp2. They lie at the same places.
    table = ["/muse/eeg", "Timestamp\tTP9\tAF7\tAF8\tTP10\tMarker"]
    for row in cells.split(lines, found[1]):
        time, path, *values = (cell.strip(" \"'") for cell in (*row, "", "", "", "", ""))
        if _EEG.fullmatch(path):
            table.append("\t".join([time, *values[:4], ""]))
        elif _EVENT.search(path):
            label = values[0] if "annotation" in path.lower() and values[0] else path
            table.append("\t".join([time, "", "", "", "", label]))
    return table
