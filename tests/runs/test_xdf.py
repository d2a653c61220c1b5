from pathlib import Path

import numpy as np
import pytest
import pyxdf

from twin.runs.xdf import XdfWriter, packed_sample, read_streams

RELEASED = sorted((Path(__file__).parents[1] / "fixtures").glob("v1*/**/recording.xdf"))


@pytest.fixture
def written(tmp_path):
    rng, writer = np.random.default_rng(0), XdfWriter(path := tmp_path / "recording.xdf")
    eeg = writer.add_stream("EEG", "EEG", [{"label": "C3"}, {"label": "<µ>"}], 10, {"a": "b"})
    log = writer.add_stream("log", "twin-log")
    writer.add_stream("empty", "twin-robot", [{"label": "x"}])
    writer.add_stream("silent", "Markers")
    for second in range(5):
        writer.write_numbers(eeg, second + np.arange(10) / 10, rng.normal(size=(10, 2)))
        writer.write_text(log, second, "é" * second)
    writer.close()
    return path


def test_a_recording_is_read_as_pyxdf_reads_it(written):
    assert RELEASED
    for path in (written, *RELEASED):
        theirs, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
        with path.open("rb") as file:
            for one, other in zip(read_streams(file), theirs, strict=True):
                assert one["info"].items() <= other["info"].items()
                assert np.array_equal(one["time_stamps"], other["time_stamps"])
                assert np.array_equal(one["time_series"], other["time_series"])


def test_eeg_is_kept_up_to_the_chunk_that_passes_the_limit(written):
    with written.open("rb") as file:
        eeg, log, *_ = read_streams(file, eeg_seconds=2)
    assert (len(eeg["time_stamps"]), len(log["time_stamps"])) == (30, 5)


def test_packed_samples_are_the_bytes_of_an_array(tmp_path):
    times, rows = [0.1, 0.2, 0.3], [[0.1, np.int64(2), True], [np.nan, -np.inf, 0], [1e300, 1, 2]]
    plain, packed = (XdfWriter(tmp_path / name) for name in "ab")
    with np.errstate(over="ignore"):
        plain.write_numbers(1, times, np.array(rows))
    packed.write_packed(1, list(map(packed_sample, times, rows)))
    for writer in (plain, packed):
        writer.close()
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
