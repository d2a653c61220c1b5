from pathlib import Path

import numpy as np
import pytest
import pyxdf

from twin.runs.xdf import XdfWriter, read_streams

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
