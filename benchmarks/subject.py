"""The virtual subject's speed: 64 channels at 250 Hz, against real time and against MNE."""

import warnings
from collections.abc import Sequence

import numpy as np

from benchmarks.measuring import Ratio, best_seconds
from twin.eeg.montage import CAPS, positions
from twin.eeg.source import Activity
from twin.eeg.stimuli import Flicker
from twin.paradigms.evoked import ring
from twin.settings.loading import load_settings
from twin.subjects.head import spread_evenly
from twin.subjects.source import SyntheticEEG

_SECONDS, _SFREQ, _STEPS_A_SECOND = 120, 250, 40
_CAP = "physionet64"
# As many as the virtual subject has patches of cortex.
_SOURCES = 114
_IMAGERY = (Activity(), Activity("left", "left"), Activity(), Activity("right", "right"))
_ITEMS = ("8", "9", "10", "11", "12", "13")


def _stream(source: SyntheticEEG, tasks: Sequence[Activity]) -> None:
    """As the environment reads it: every 25 ms, with a new task every 4 s."""
    for step in range(_SECONDS * _STEPS_A_SECOND):
        due = (step + 1) * _SFREQ // _STEPS_A_SECOND - step * _SFREQ // _STEPS_A_SECOND
        source.read(due, tasks[step // (4 * _STEPS_A_SECOND) % len(tasks)])


def _mne_seconds() -> float:
    """MNE's simulator in one call, given its forward model, with sensor noise and blinks."""
    import mne
    from scipy import signal

    # MNE warns that the noise has no average reference, which a timing does not need.
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        info = mne.create_info(list(CAPS[_CAP]), _SFREQ, "eeg")
        places = dict(zip(CAPS[_CAP], positions(CAPS[_CAP]), strict=True))
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        sphere, outwards = mne.make_sphere_model("auto", "auto", info), spread_evenly(_SOURCES)
        cortex = mne.setup_volume_source_space(
            pos={"rr": sphere["r0"] + 0.06 * outwards, "nn": outwards}
        )
        forward = mne.make_forward_solution(info, None, cortex, sphere, meg=False)
        noise, rng = mne.make_ad_hoc_cov(info), np.random.default_rng(0)

        def simulate() -> None:
            white = rng.standard_normal((_SOURCES, _SECONDS * _SFREQ))
            currents = 1e-9 * signal.lfilter([1], [1, -0.95], white)
            estimate = mne.VolSourceEstimate(currents, [np.arange(_SOURCES)], 0, 1 / _SFREQ)
            raw = mne.simulation.simulate_raw(info, estimate, forward=forward)
            mne.simulation.add_noise(raw, noise)
            mne.simulation.add_eog(raw)

        return best_seconds(simulate, rounds=2)


def measure() -> list[Ratio]:
    settings = load_settings({"subject": "typical", "eeg.montage": _CAP, "eeg.sfreq": _SFREQ})
    source = SyntheticEEG(settings, ("left", "right"))
    seconds = best_seconds(lambda: _stream(source, _IMAGERY), rounds=3)
    gazes = [Activity(parts=(Flicker(_ITEMS, ring(len(_ITEMS)), item),)) for item in _ITEMS]
    tasks = [each for gaze in gazes for each in (Activity(), gaze)]
    flicker = best_seconds(lambda: _stream(source, tasks), rounds=3)
    what = f"Virtual subject, {_SECONDS} s of 64 channels"
    return [
        Ratio(what, seconds, "real time", _SECONDS, "s", at_most=1 / 200),
        Ratio(what, seconds, "mne.simulation", _mne_seconds(), "s", at_most=1),
        Ratio(f"{what}, with SSVEP", flicker, "real time", _SECONDS, "s", at_most=1 / 200),
    ]
