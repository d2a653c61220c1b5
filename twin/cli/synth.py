"""twin synth: a virtual subject's recording of imagery, flicker or flashes, as a FIF file."""

from pathlib import Path

import numpy as np

from twin.cli.arguments import Arguments
from twin.eeg.montage import positions
from twin.eeg.recording import SYNTHETIC_MARK, Recording
from twin.eeg.stimuli import EVOKED
from twin.errors import TwinError
from twin.paradigms.recording import record
from twin.paradigms.sessions import USUAL_TRIALS, evoked_session, longest_trial
from twin.paradigms.timetable import PAUSE_SECONDS, TRIAL_SECONDS, imagery_run
from twin.saving import drafting, unused_path
from twin.settings.loading import load_settings
from twin.settings.model import Settings
from twin.subjects.source import SyntheticEEG

_CLASSES = ("left", "right", "rest")
_DEFAULT_TRIALS = 90
_MOST_VALUES = 200_000_000


def main(arguments: Arguments) -> int:
    arguments.no_words()
    settings = load_settings(arguments.settings)
    evoked = settings.paradigm in EVOKED
    if not evoked and "scenario" not in arguments.settings:
        settings = load_settings({"eeg.montage": "physionet64"} | arguments.settings)
    path = unused_path(settings.out, ".fif", ".fif.gz")
    if settings.eeg.name != "synthetic":
        raise TwinError("synth records a virtual subject. Leave out eeg= and eeg.files=.")
    source = SyntheticEEG(settings, _CLASSES)
    trials = settings.trials or USUAL_TRIALS.get(str(settings.paradigm), _DEFAULT_TRIALS)
    seconds = longest_trial(settings) if evoked else TRIAL_SECONDS + max(PAUSE_SECONDS)
    a_trial = seconds * source.sfreq * len(source.channels)
    if trials > (most := int(_MOST_VALUES / a_trial)):
        raise TwinError(
            f"One file holds at most {most} trials with this cap and rate. "
            "Lower trials, and write more files with other seeds."
        )
    if evoked:
        recording = evoked_session(settings, trials)
    else:
        rng = np.random.default_rng(settings.seed)
        recording = record(imagery_run(_CLASSES, trials, source.sfreq, rng), source, trials)
    with drafting(path) as draft:
        _save(recording, settings, draft)
    data = recording.data
    print(
        f"{path}: synthetic EEG of subject {settings.subject.name}; {trials} trials, "
        f"{len(data)} channels at {source.sfreq:g} Hz, {data.shape[1] / source.sfreq:.0f} s"
    )
    return 0


def _save(recording: Recording, settings: Settings, path: Path) -> None:
    import mne

    with mne.use_log_level("error"):
        info = mne.create_info(list(recording.channels), recording.sfreq, "eeg")
        subject = Path(settings.subject.name).name
        info["description"] = f"{SYNTHETIC_MARK}: subject {subject}, seed {settings.seed}"
        places = positions(recording.channels, settings.eeg.montage)
        named = dict(zip(recording.channels, places, strict=True))
        info.set_montage(mne.channels.make_dig_montage(named, coord_frame="head"))
        raw = mne.io.RawArray(np.multiply(recording.data, 1e-6, dtype=float), info)
        raw.set_annotations(
            mne.Annotations(
                [event.onset / recording.sfreq for event in recording.events],
                [event.duration / recording.sfreq for event in recording.events],
                [event.label for event in recording.events],
            )
        )
        raw.save(path)
