"""The r² maps of a run, as a chapter for the scenarios that decode imagery."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from twin.decoding.models.band_power import r_squared_maps
from twin.decoding.trials import trials_of
from twin.eeg.recording import Recording
from twin.reports.evaluation_report import r_squared_figure
from twin.reports.page import Chapter, Picture
from twin.reports.plots import origin_of
from twin.reports.reuse import reusable
from twin.runs.stored import StoredRun

# With fewer trials of a class, chance alone fills the map.
_LEAST_TRIALS = 4


def chapters(run: StoredRun) -> Iterator[Chapter]:
    """From the calibration where the run has one, and otherwise from its test trials."""
    training = {entry["sample"] for entry in run.entries("labelled", "calibration")}
    events = tuple(event for event in run.eeg.events if not training or event.onset in training)
    recording = replace(run.eeg, events=events)
    counts = Counter(trial.label for trial in trials_of(recording, run.classes))
    classes = [name for name in run.classes if counts[name] >= _LEAST_TRIALS]
    if len(classes) < 2:
        return
    yield Chapter(
        "Where the classes differ",
        f"From the first {sum(counts[name] for name in classes)} cues of the "
        f"{'calibration' if training else 'test'}.",
        [_picture(recording, classes)],
    )


@reusable
def _picture(recording: Recording, classes: list[str]) -> Picture:
    figure = r_squared_figure(r_squared_maps([recording], classes), origin_of(recording.synthetic))
    caption = (
        "r²: the share of the variance in log power, after a Laplacian, that the class explains. "
        "Imagery shows at central electrodes between 8 and 30 Hz, and eyes at frontal ones below "
        "5 Hz."
    )
    return Picture.of_figure(figure, caption, wide=True)
