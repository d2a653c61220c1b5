"""The page that shows a person and their virtual subject side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from twin.analysis.statistics import share_interval
from twin.eeg.recording import Recording
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import COLOURS, new_figure, origin_of
from twin.subjects.head import directions
from twin.subjects.matching import Match
from twin.subjects.measures import HANDS, MU, Portrait

_TRACE_SECONDS = 10
_TRAITS = {
    "mu": "µV",
    "beta": "µV",
    "imagery": "dB",
    "blinks": "a minute",
    "blink_size": "µV",
    "gaze": "µV",
    "muscle": "bursts a minute",
    "pops": "a minute",
    "line": "µV",
}


class Comparison:
    """Pictures of recorded runs beside virtual ones on the same cap."""

    def __init__(self, recorded: Sequence[Recording], virtual: Sequence[Recording]) -> None:
        self.pair = (Portrait(recorded), Portrait(virtual))
        synthetic = any(run.synthetic for run in recorded)
        self.names = (f"Recorded ({origin_of(synthetic)})", f"Virtual ({origin_of(True)})")
        self.origin = origin_of(True) if synthetic else "Real and synthetic EEG"
        self._channels = self.pair[0].channels

    def _nearest(self, *sites: str) -> list[int]:
        closeness = directions(sites) @ directions(self._channels).T
        return list(dict.fromkeys(closeness.argmax(axis=1).tolist()))

    def spectra(self) -> Figure:
        rows = self._nearest("Fp1", "C3", "C4", "Oz")
        figure, axes = new_figure(self.origin, 10, 2.9, 1, len(rows), sharey=True, squeeze=False)
        for each, row in zip(axes[0], rows, strict=True):
            for portrait, name, colour in zip(self.pair, self.names, COLOURS, strict=False):
                shown = (portrait.hertz >= 1.5) & (portrait.hertz <= 36)
                density = portrait.density[row, shown]
                each.semilogy(portrait.hertz[shown], density, color=colour, label=name)
            each.set(title=self._channels[row], xlabel="Hz")
        axes[0, 0].set_ylabel("µV²/Hz")
        figure.legend(
            axes[0, 0].lines, self.names, loc="outside lower center", ncols=2, frameon=False
        )
        return figure

    def scalp_maps(self) -> Figure:
        from mne.viz import plot_topomap

        towards = directions(self._channels)
        down = np.arccos(towards[:, 2])
        flat = towards[:, :2] * (down / np.maximum(np.sin(down), 1e-9))[:, None]
        flat *= 0.095 / max(down.max(), np.pi / 2)
        columns = {
            "1–4 Hz, dB": [each.band_power((1, 4)) for each in self.pair],
            "8–13 Hz, dB": [each.band_power(MU) for each in self.pair],
            "13–30 Hz, dB": [each.band_power((13, 30)) for each in self.pair],
        } | {f"Mu, {hand} hand, %": [each.mu_change(hand) for each in self.pair] for hand in HANDS}
        figure, axes = new_figure(self.origin, 10, 4.7, 2, len(columns))
        for column, (title, maps) in zip(axes.T, columns.items(), strict=True):
            signed, most = title.endswith("%"), np.abs(maps).max()
            limits = (-most, most) if signed else (np.min(maps), np.max(maps))
            for each, values in zip(column, maps, strict=True):
                image, _ = plot_topomap(
                    values,
                    flat,
                    axes=each,
                    cmap="RdBu_r" if signed else "viridis",
                    vlim=limits,
                    contours=0,
                    show=False,
                )
            column[0].set_title(title, fontsize=10)
            figure.colorbar(image, ax=column, location="bottom", shrink=0.8, aspect=12, pad=0.02)
        for each, name in zip(axes[:, 0], self.names, strict=True):
            each.set_ylabel(name.replace(" (", "\n("), fontsize=10)
        return figure

    def traces(self) -> Figure:
        rows = self._nearest("Fp1", "F7", "C3", "Cz", "C4", "Pz", "Oz")
        figure, axes = new_figure(self.origin, 10, 3.6, 1, 2, sharey=True)
        gap = 10 * np.ceil(0.7 * np.median(self.pair[0].data[rows].std(axis=1)))
        for each, portrait, name, colour in zip(axes, self.pair, self.names, COLOURS, strict=False):
            count = round(_TRACE_SECONDS * portrait.sfreq)
            start = (portrait.data.shape[1] - count) // 6
            lines = portrait.data[rows, start : start + count].T - gap * np.arange(len(rows))
            each.plot(np.arange(count) / portrait.sfreq, lines, color=colour, linewidth=0.6)
            each.set_yticks(-gap * np.arange(len(rows)), [self._channels[row] for row in rows])
            each.set(title=name, xlabel="Seconds", xlim=(0, _TRACE_SECONDS))
        axes[0].set_ylabel(f"{gap:.0f} µV between rows")
        return figure

    def measures(self) -> Table:
        recorded, virtual = (each.figures() for each in self.pair)
        rows = [(name, f"{value:.2f}", f"{virtual[name]:.2f}") for name, value in recorded.items()]
        return Table(("Measure", *self.names), rows, "Common average, 1–40 Hz.")


def fit_page(match: Match, comparison: Comparison, virtual: tuple[float, int], files: str) -> Page:
    """`virtual` is the accuracy and trial count of simulations that the fit did not use."""

    def headline(name: str, accuracy: float, trials: int) -> Headline:
        low, high = share_interval(round(accuracy * trials), trials)
        note = f"left against right; {low:.0%}–{high:.0%} over {trials} trials; chance 50%"
        return Headline(name, f"{accuracy:.0%}", note)

    traits = [
        (f"subject.{key}", f"{getattr(match.subject.traits, key):.1f} {unit}")
        for key, unit in _TRAITS.items()
    ]
    spectra = Picture.of_figure(comparison.spectra(), "Power over all runs.", wide=True)
    maps = Picture.of_figure(
        comparison.scalp_maps(),
        "Band power, and the change in 8–13 Hz power from before the cue to the imagery.",
        wide=True,
    )
    traces = Picture.of_figure(comparison.traces(), "Common average, 1–40 Hz.", wide=True)
    return Page(
        "Fitted subject",
        f"Fitted to {files}. Accuracy is that of tangent space and logistic regression on "
        "held-out trials, as the mean of all channels and the sensorimotor ones.",
        comparison.origin,
        headlines=[
            headline(comparison.names[0], match.accuracy, match.trials),
            headline(comparison.names[1], *virtual),
        ],
        warnings=doubts(match, virtual[0]),
        chapters=[
            Chapter("Spectra and scalp maps", pictures=[spectra, maps]),
            Chapter("Signals", pictures=[traces], tables=[comparison.measures()]),
            Chapter(
                "Fitted traits",
                "Drift, lapses, fatigue, evoked and movement-related potentials are not fitted: "
                "they keep their usual values.",
                tables=[Table(("Setting", "Value"), traits)],
            ),
        ],
    )


def doubts(match: Match, virtual_accuracy: float) -> list[str]:
    found = []
    if share_interval(round(match.accuracy * match.trials), match.trials)[0] <= 0.5:
        found.append(
            "Left against right is not clearly above chance in these recordings, so the fitted "
            "difference between the hands may be noise. More trials would tell."
        )
    if abs(virtual_accuracy - match.accuracy) > 0.1:
        found.append(
            f"The virtual subject is decoded at {virtual_accuracy:.0%} and the recordings at "
            f"{match.accuracy:.0%}. Do not rely on it to predict accuracy."
        )
    return found
