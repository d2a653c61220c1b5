"""The CSV of MuseLab and muse-player, in which each row is a time, an OSC path and its values."""

import re

_ROW = re.compile(r'"?([\d.,]+?)"?\s*([,;\t])\s*"?(\w*/[\w/]+)"?\s*(?:\2(.*))?')
_EEG = re.compile(r"(?:/muse|\w*)/eeg")
_EVENT = re.compile(r"annotation|marker", re.IGNORECASE)


def as_table(lines: list[str]) -> list[str]:
    """Such lines as a table of the four electrodes and the markers; any others as they are."""
    sample = lines[len(lines) // 2 :][:300]
    if not any((row := _ROW.fullmatch(line.strip())) and _EEG.fullmatch(row[3]) for line in sample):
        return lines
    # The model of 2014 called its frontal electrodes Fp1 and Fp2. They lie at the same places.
    table = ["/muse/eeg", "Timestamp\tTP9\tAF7\tAF8\tTP10\tMarker"]
    for row in filter(None, (_ROW.fullmatch(line.strip()) for line in lines)):
        values = [cell.strip(" \"'") for cell in (row[4] or "").split(row[2])]
        if _EEG.fullmatch(row[3]):
            table.append("\t".join([row[1], *values[:4], *[""] * (len(values) >= 4)]))
        elif _EVENT.search(row[3]):
            label = values[0] if "annotation" in row[3].lower() and values[0] else row[3]
            table.append("\t".join([row[1], "", "", "", "", label]))
    return table
