"""The page that shows a person and their virtual subject side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from twin.analysis.assessment import Assessment
from twin.analysis.statistics import mean_of_known, share_interval
from twin.analysis.subject_fit import Forecast, Match
from twin.eeg.recording import Recording
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import COLOURS, new_figure, origin_of
from twin.subjects.head import directions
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


def accuracies(found: Sequence[Assessment]) -> tuple[float, float | None]:
    """The decoder's mean accuracy, and that of the eyes alone if they could be checked."""
    eyes = mean_of_known(each.eyes.validation.accuracy if each.eyes else None for each in found)
    return float(np.mean([each.scores[0].validation.accuracy for each in found])), eyes


def forecast_text(forecast: Forecast | None) -> str:
    if forecast is None:
        return (
            "The virtual figure was tuned to the recorded one, so their agreement proves nothing. "
            "With one more recording, the fit is judged on a run that it has not seen."
        )
    actual = forecast.actual
    low, high = share_interval(actual.hits, len(actual.outcomes))
    return (
        f"Fitted without {forecast.name}, the subject foretold {forecast.fitted:.0%} for it, and "
        f"the plain guess, as in calibration, was {forecast.as_in_calibration:.0%}. It came to "
        f"{actual.accuracy:.0%} ({low:.0%}–{high:.0%} over {len(actual.outcomes)} trials)."
    )


def fit_page(
    match: Match,
    comparison: Comparison,
    virtual: Sequence[Assessment],
    forecast: Forecast | None,
    files: str,
) -> Page:
    """`virtual` is of simulations that the fit did not use."""

    def headline(name: str, found: Sequence[Assessment]) -> Headline:
        (accuracy, eyes), trials = accuracies(found), sum(each.n_trials for each in found)
        low, high = share_interval(round(accuracy * trials), trials)
        note = f"left against right; {low:.0%}–{high:.0%} over {trials} trials"
        note += "" if eyes is None else f"; the eyes alone {eyes:.0%}"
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
        f"Fitted to {files}. Accuracy is that of {match.person.scores[0].name} on held-out "
        "trials, as twin evaluate gives it.",
        comparison.origin,
        headlines=[
            headline(comparison.names[0], [match.person]),
            headline(comparison.names[1], virtual),
        ],
        warnings=doubts(match.person, virtual),
        chapters=[
            Chapter("On a run that the fit has not seen", forecast_text(forecast)),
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


def doubts(person: Assessment, virtual: Sequence[Assessment]) -> list[str]:
    found = []
    if (score := person.against_chance).verdict != "above":
        found.append(
            f"Left against right scores {score.words}. So the fitted difference between the hands "
            "may be noise."
        )
    names = ("The decoder", "The eye control")
    for name, real, twin in zip(names, accuracies([person]), accuracies(virtual), strict=True):
        if real is not None and twin is not None and abs(twin - max(real, 0.5)) > 0.1:
            found.append(
                f"{name} scores {twin:.0%} on the virtual subject and {real:.0%} on the "
                "recordings. Do not rely on the subject for that figure."
            )
    return found
