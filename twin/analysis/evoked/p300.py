"""How the P300 changes from run to run (Ramirez-Moreno and Gutiérrez)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from twin.analysis import Findings
from twin.analysis.evoked import anova
from twin.analysis.evoked.epochs import choose_channels, cut_epochs, peak
from twin.analysis.evoked.settings import USUAL_RUNS, P300Settings
from twin.arrays import Floats
from twin.decoding.trials import common_channels
from twin.eeg.recording import Recording
from twin.eeg.repeats import first_repeat
from twin.errors import TwinError

FORMAT_VERSION = 1
SIGNIFICANT = 0.05
_INTERLEAVED = 3


@dataclass(frozen=True)
class Measure:
    values: Floats
    """Replicates × runs × channels."""

    @property
    def trend(self) -> anova.Trend:
        """Of the mean over the channels, which share their noise and so count as one."""
        return anova.trend(self.values.mean(axis=2))

    def moves(self, sign: int) -> bool:
        # Half of a two-sided test for each of two measures makes 5% in all.
        trend = self.trend
        return trend.p is not None and trend.p < SIGNIFICANT and sign * trend.per_run > 0

    def findings(self, channels: Sequence[str]) -> Findings:
        two_way = anova.two_way(self.values) if len(channels) > 1 else {}
        return {
            "values": self.values.round(3).tolist(),
            "two_way": {name: asdict(effect) for name, effect in two_way.items()},
            "one_way": {
                name: asdict(anova.one_way(self.values[..., row]))
                for row, name in enumerate(channels)
            },
            "trend": asdict(self.trend),
        }


@dataclass(frozen=True)
class P300:
    channels: tuple[str, ...]
    synthetic: bool
    sessions: int
    stimuli: dict[str, int]
    """How many there were of each label."""
    n_epochs: int
    """How many of them were used."""
    waves: Floats
    """The averages: replicates × runs × channels × TIMES_MS, µV."""
    amplitude: Measure
    latency: Measure

    @property
    def fatigue(self) -> bool:
        """The P300 shrinks or slows over the runs, by more than chance."""
        return self.amplitude.moves(-1) or self.latency.moves(1)

    def findings(self) -> Findings:
        overall = zip(self.channels, map(peak, self.waves.mean(axis=(0, 1))), strict=True)
        return {
            "format_version": FORMAT_VERSION,
            "synthetic": self.synthetic,
            "channels": list(self.channels),
            "sessions": self.sessions,
            "runs": self.waves.shape[1],
            "stimuli": self.stimuli,
            "n_epochs": self.n_epochs,
            "overall": {name: {"amplitude_uv": uv, "latency_ms": ms} for name, (uv, ms) in overall},
            "amplitude_uv": self.amplitude.findings(self.channels),
            "latency_ms": self.latency.findings(self.channels),
            "fatigue": self.fatigue,
        }


def analyse(recordings: Sequence[Recording], settings: P300Settings) -> P300:
    """Every event of these recordings is a stimulus."""
    channels = choose_channels(settings.channels, common_channels(recordings))
    epochs = [cut_epochs(recording, channels, settings) for recording in recordings]
    _refuse_repeats(recordings)
    sessions = [[_usable(run) for run in runs] for runs in _sessions(epochs, settings)]
    replicates = sessions
    if len(sessions) == 1:
        # An ANOVA needs replicates, so every third stimulus of a run makes one.
        replicates = [[run[n::_INTERLEAVED] for run in sessions[0]] for n in range(_INTERLEAVED)]
    stimuli = Counter(event.label for recording in recordings for event in recording.events)
    used = sum(len(run) for runs in sessions for run in runs)
    if not all(len(run) for runs in replicates for run in runs):
        raise TwinError(
            f"Each of the {len(sessions[0])} runs needs {len(replicates) // len(sessions)} or more "
            f"clean epochs, and {used} of the {stimuli.total()} stimuli gave one. Give more "
            "stimuli, lower analysis.runs, or raise analysis.reject."
        )
    waves = np.array([[run.mean(axis=0) for run in runs] for runs in replicates])
    peaks = np.apply_along_axis(lambda wave: np.array(peak(wave)), -1, waves)
    synthetic = any(recording.synthetic for recording in recordings)
    amplitude, latency = Measure(peaks[..., 0]), Measure(peaks[..., 1])
    return P300(channels, synthetic, len(sessions), dict(stimuli), used, waves, amplitude, latency)


def _sessions(files: list[Floats], settings: P300Settings) -> list[list[Floats]]:
    if settings.each_file == "session":
        return [np.array_split(epochs, settings.runs or USUAL_RUNS) for epochs in files]
    runs = settings.runs or len(files)
    if runs < 2 or len(files) % runs:
        raise TwinError(
            f"{len(files)} file(s) do not make whole sessions of {max(runs, 2)} runs. Give each "
            "session's runs in order, and set analysis.runs to how many a session has."
        )
    return [files[start : start + runs] for start in range(0, len(files), runs)]


def _usable(epochs: Floats) -> Floats:
    return epochs[np.isfinite(epochs[:, 0, 0])]


def _refuse_repeats(recordings: Sequence[Recording]) -> None:
    if repeat := first_repeat(recordings):
        raise TwinError(
            f"{recordings[repeat[0]].name} and {recordings[repeat[1]].name} hold the same EEG, "
            "which would make chance look significant. Give it once."
        )
