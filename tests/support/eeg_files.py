"""Small recordings of noise, written in the formats that twin reads."""

import struct

import numpy as np

from twin.eeg.readers import read_recording
from twin.settings.eeg import EEGSettings

CHANNELS = ("C3", "Cz", "C4")


def noise(n_samples=600, n_channels=3, seed=0):
    return np.random.default_rng(seed).normal(0, 15, (n_channels, n_samples)).round(3)


def read(path, **settings):
    return read_recording(path, EEGSettings(**settings))


def events_of(recording):
    return [(event.label, event.onset, event.duration) for event in recording.events]


def write_csv(path, columns):
    rows = zip(*columns.values(), strict=True)
    lines = [",".join(columns), *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def write_fif(path, data, events=(), channels=CHANNELS, sfreq=100.0, first_samp=0, about=None):
    """`events` are (label, onset, duration), in seconds."""
    import mne

    info = mne.create_info(list(channels), sfreq, "eeg")
    info["description"] = about
    raw = mne.io.RawArray(data * 1e-6, info, first_samp=first_samp, verbose="error")
    if events:
        labels, onsets, durations = zip(*events, strict=True)
        raw.set_annotations(mne.Annotations(onsets, durations, labels))
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, verbose="error")
    return path


def write_edf(path, data, unit=b"uV", starts=None, notes=b"", sfreq=100):
    """Records of one second, a step being 0.1 of the unit. `starts` makes it EDF+D."""
    n_records = data.shape[1] // sfreq

    def field(width, *values):
        return b"".join(
            (v if isinstance(v, bytes) else str(v).encode()).ljust(width) for v in values
        )

    header = field(8, 0) + field(80, "X X X X", "Startdate X X X X")
    header += field(8, "01.01.20", "00.00.00", 256 * 5) + field(44, "EDF+D" if starts else "EDF+C")
    header += field(8, n_records, 1) + field(4, 4) + field(16, *CHANNELS, "EDF Annotations")
    header += field(80, *[""] * 4) + field(8, unit, unit, unit, "")
    for limit in (-3000, 3000, -30000, 30000):
        header += field(8, *[limit] * 4)
    header += field(80, *[""] * 4) + field(8, sfreq, sfreq, sfreq, 60) + field(32, *[""] * 4)
    records = []
    for index, start in enumerate(starts or range(n_records)):
        samples = np.rint(10 * data[:, index * sfreq : (index + 1) * sfreq]).astype("<i2")
        text = f"+{start}\x14\x14\0".encode() + (b"" if index else notes)
        records.append(samples.tobytes() + text.ljust(120, b"\0"))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(header + b"".join(records))
    return path


def write_xdf(path, *streams):
    """Each stream is (name, type, rate, times, rows or strings, the XML inside desc)."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, times, values, about) in enumerate(streams, 1):
        is_text = isinstance(values[0], str)
        header = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
            f"<channel_count>{1 if is_text else len(values[0])}</channel_count><channel_format>"
            f"{'string' if is_text else 'double64'}</channel_format><desc>{about}</desc></info>"
        )
        samples = b"".join(
            struct.pack("<Bd", 8, time)
            + (bytes([1, len(value)]) + value.encode() if is_text else np.double(value).tobytes())
            for time, value in zip(times, values, strict=True)
        )
        content += chunk(2, struct.pack("<I", number) + header.encode())
        content += chunk(3, struct.pack("<IBI", number, 4, len(times)) + samples)
    path.write_bytes(content)
    return path
