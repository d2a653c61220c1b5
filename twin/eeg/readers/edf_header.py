"""What MNE does not pass on from EDF and BDF: units as written, and the pauses in EDF+D."""

import re
from pathlib import Path

import numpy as np

from twin.eeg.recording import Event
from twin.errors import TwinError
from twin.settings.labels import event_name

_TIMED_TEXTS = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]+))?\x14([^\x00]*)")


class EdfHeader:
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            general = file.read(256)
            digits = general[252:256].strip(b" \0")
            self._count = int(digits) if digits.isdigit() else 0
            self._signals = file.read(256 * self._count)
        if not self._count or len(self._signals) < 256 * self._count:
            raise TwinError(f"{path} has no whole EDF or BDF header. Copy or export it again.")
        self._sample_bytes = 3 if general[0] == 0xFF else 2
        if (self._sample_bytes == 3) != (path.suffix.lower() == ".bdf"):
            ending = ".bdf" if self._sample_bytes == 3 else ".edf"
            raise TwinError(f"{path} has the header of a {ending} file. Rename it to end so.")
        self._record_seconds = general[244:252]
        self.discontinuous = general[192:197] in (b"EDF+D", b"BDF+D")
        self.units = self._field(96, 8)

    def events_and_gaps(self, sfreq: float) -> tuple[list[Event], list[int]]:
        """Each record tells when it starts, which places the annotations among the samples."""
        starts, notes = [], []
        for record in self._annotation_records():
            entries = _TIMED_TEXTS.findall(record)
            starts.append(float(entries[0][0]))
            for onset, length, texts in entries:
                labels = filter(None, texts.decode(errors="replace").split("\x14"))
                notes += [(label, float(onset), float(length or 0)) for label in labels]
        seconds = float(self._record_seconds)
        per_record = round(seconds * sfreq)
        events = []
        for label, onset, length in notes:
            record_index = max(int(np.searchsorted(starts, onset + 0.5 / sfreq)) - 1, 0)
            offset = round((onset - starts[record_index]) * sfreq)
            sample = record_index * per_record + offset if offset < per_record else -1
            events.append(Event(event_name(label), sample, round(length * sfreq)))
        paused = np.flatnonzero(np.abs(np.diff(starts) - seconds) > 1 / sfreq)
        return events, ((paused + 1) * per_record).tolist()

    def _annotation_records(self) -> list[bytes]:
        sizes = [int(samples) * self._sample_bytes for samples in self._field(216, 8)]
        edges = np.cumsum([0, *sizes])
        signals = [i for i, name in enumerate(self._field(0, 16)) if name.endswith("Annotations")]
        records = []
        with self._path.open("rb") as file:
            file.seek(256 * (self._count + 1))
            while len(record := file.read(edges[-1])) == edges[-1]:
                records.append(b"\0".join(record[edges[i] : edges[i + 1]] for i in signals))
        return records

    def _field(self, offset: int, width: int) -> list[str]:
        starts = range(offset * self._count, (offset + width) * self._count, width)
        return [self._signals[at : at + width].decode("latin1").strip(" \0") for at in starts]
