"""The measures by which a virtual subject is compared with a person."""

from collections.abc import Sequence

import numpy as np
from scipy import signal, stats

from twin.arrays import Floats
from twin.eeg.filters import band_pass
from twin.eeg.recording import Recording

HANDS = ("left", "right")
TASK, BASELINE = (0.5, 3.5), (-2.0, 0.0)
MU = (8.0, 13.0)


def filtered(data: Floats, sfreq: float, band: tuple[float, float]) -> Floats:
    """Zero-phase, so for offline use only."""
    return np.asarray(signal.sosfiltfilt(band_pass(band, sfreq), data))


def epochs(data: Floats, run: Recording, label: str, span: tuple[float, float] = TASK) -> Floats:
    """Trials × rows of `data` × samples, for the run's events whose span lies inside it."""
    first, last = (round(seconds * run.sfreq) for seconds in span)
    cut = [
        data[:, event.onset + first : event.onset + last]
        for event in run.events
        if event.label == label and event.onset + first >= 0 and event.onset + last <= data.shape[1]
    ]
    return np.reshape(cut, (len(cut), len(data), last - first))


class Portrait:
    """One subject's runs, on the common average. They share their channels and rate."""

    def __init__(self, runs: Sequence[Recording]) -> None:
        self.channels, self.sfreq = runs[0].channels, runs[0].sfreq
        wide, powers = [], {hand: [] for hand in HANDS}  # type: ignore[var-annotated]
        before = round(-BASELINE[0] * self.sfreq)
        for run in runs:
            wide.append(filtered(run.data - run.data.mean(axis=0), self.sfreq, (1, 40)))
            mu = filtered(wide[-1], self.sfreq, MU) ** 2
            for hand in HANDS:
                cut = epochs(mu, run, hand, (BASELINE[0], TASK[1]))
                during = cut[..., before + round(TASK[0] * self.sfreq) :].mean(axis=2)
                powers[hand].append(np.stack([during, cut[..., :before].mean(axis=2)]))
        self.data = np.hstack(wide)
        """Channels × samples, 1–40 Hz."""
        self._mu = {hand: np.concatenate(parts, axis=1) for hand, parts in powers.items()}
        self.hertz, self.density = signal.welch(self.data, self.sfreq, nperseg=before)

    def band_power(self, band: tuple[float, float]) -> Floats:
        """dB for each channel."""
        inside = (self.hertz >= band[0]) & (self.hertz <= band[1])
        return np.asarray(10 * np.log10(self.density[:, inside].sum(axis=1) * self.hertz[1]))

    def mu_change(self, hand: str) -> Floats:
        """Per cent for each channel, from before the cue to the imagery."""
        during, before = self._mu[hand].mean(axis=1)
        return np.asarray(100 * (during / before - 1))

    def figures(self) -> dict[str, float]:
        """By name, those that the cap has the electrodes for."""
        rows = dict(zip(self.channels, self.data, strict=True))
        found = {f"RMS at {name}, µV": rows[name].std() for name in ("C3", "Fp1") if name in rows}
        if "C3" in rows:
            exponent, peak = self._line_and_peak(self.channels.index("C3"))
            found |= {"1/f exponent at C3": exponent, "Mu peak at C3, dB": peak}
            for other in filter(rows.__contains__, ("C1", "C4")):
                found[f"Correlation C3–{other}"] = np.corrcoef(rows["C3"], rows[other])[0, 1]
        if "Fp1" in rows:
            found["Excess kurtosis at Fp1"] = stats.kurtosis(rows["Fp1"])
        if "C3" in rows and "C4" in rows:
            c3, c4 = self.channels.index("C3"), self.channels.index("C4")
            left, right = self._mu["left"], self._mu["right"]
            opposite = np.hstack([left[..., c4], right[..., c3]])
            same = np.hstack([left[..., c3], right[..., c4]])
            for side, (during, before) in (("opposite", opposite), ("same", same)):
                found[f"Mu change, {side} side, %"] = 100 * (during.mean() / before.mean() - 1)
            found["Its spread over trials, dB"] = np.std(10 * np.log10(opposite[0] / opposite[1]))
        return {name: float(value) for name, value in found.items()}

    def _line_and_peak(self, row: int) -> tuple[float, float]:
        hertz, level = self.hertz[1:], np.log10(self.density[row, 1:])
        flanks = ((hertz >= 2) & (hertz <= 7)) | ((hertz >= 30) & (hertz <= 40))
        slope, offset = np.polyfit(np.log10(hertz[flanks]), level[flanks], 1)
        excess = level - slope * np.log10(hertz) - offset
        return -slope, 10 * excess[(hertz >= MU[0]) & (hertz <= MU[1])].max()
