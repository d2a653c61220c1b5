"""Pictures of the responses to flicker and to flashes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy import signal

from twin.decoding.channels import nearest_channels
from twin.decoding.trials import classes_of, trials_of
from twin.eeg.filters import band_pass
from twin.eeg.flashes import FLASH_CLASSES, labelled_flashes
from twin.eeg.recording import Recording
from twin.eeg.stimuli import REST
from twin.reports.page import Chapter, Picture
from twin.reports.plots import COLOURS, GREY, new_figure, plain, plotted

_BEFORE, _AFTER = 0.1, 0.8


def _row(recording: Recording, site: str) -> int:
    return recording.channels.index(nearest_channels(["posterior"], recording.channels, site, 1)[0])


def draw_spectra(axes: Axes, recordings: Sequence[Recording]) -> None:
    """Each class's median power near Oz, from a trial's second second on."""
    row, rate = _row(recordings[0], "Oz"), recordings[0].sfreq
    for index, name in enumerate(classes_of(recordings)):
        cues = [
            each.data[row, trial.onset + min(round(rate), trial.duration // 2) : end]
            for each in recordings
            for trial in trials_of(each, [name])
            if (end := trial.onset + trial.duration)
        ]
        spectra = [signal.periodogram(cue, rate, "hann", round(4 * rate)) for cue in cues]
        hertz, power = spectra[0][0], np.median([each[1] for each in spectra], axis=0)
        shown = (hertz >= 5) & (hertz <= 46)
        colour = GREY if name == REST else COLOURS[index % len(COLOURS)]
        decibels = 10 * np.log10(power[shown] + 1e-12)
        where = {"channel": recordings[0].channels[row], "class": name}
        plotted(axes.figure, "spectra", {**where, "Hz": hertz[shown], "dB re 1 µV²/Hz": decibels})
        axes.plot(hertz[shown], decibels, color=colour, linewidth=1, label=plain(name))
    axes.set(xlabel="Hz", ylabel=plain(f"{recordings[0].channels[row]}, dB re 1 µV²/Hz"))


def draw_erps(axes: Axes, recordings: Sequence[Recording], site: str = "Cz") -> None:
    """The mean response to each kind of flash, at 1–12 Hz with no phase shift."""
    row, rate = _row(recordings[0], site), recordings[0].sfreq
    steps = np.arange(-round(_BEFORE * rate), round(_AFTER * rate))
    epochs: tuple[list[np.ndarray], ...] = ([], [])
    for each in recordings:
        data = signal.sosfiltfilt(band_pass((1, 12), rate, 2), each.data[row])
        for flash, hit in labelled_flashes(each, FLASH_CLASSES):
            if -steps[0] <= flash.sample < len(data) - steps[-1]:
                epochs[hit].append(data[flash.sample + steps])
    for name, some, colour in zip(FLASH_CLASSES, epochs, (GREY, COLOURS[0]), strict=True):
        mean, where = np.mean(some, axis=0), {"channel": recordings[0].channels[row], "flash": name}
        plotted(axes.figure, "erps", {**where, "seconds": steps / rate, "µV": mean})
        axes.plot(steps / rate, mean, color=colour, label=name)
    axes.set(xlabel="Seconds from the flash", ylabel=plain(f"{recordings[0].channels[row]}, µV"))


def response_chapter(paradigm: str, recordings: Sequence[Recording], origin: str) -> Chapter:
    if paradigm == "ssvep":
        figure, first = new_figure(origin, 10, 3.4)
        draw_spectra(first, recordings)
        caption = "Each class should peak at its own frequency, and at twice that."
    else:
        figure, (first, second) = new_figure(origin, 10, 3.4, 1, 2)
        draw_erps(first, recordings)
        draw_erps(second, recordings, "PO7")
        caption = "The two should part between about 0.2 and 0.5 s after the flash."
    first.legend()
    return Chapter("The response", pictures=[Picture.of_figure(figure, caption, wide=True)])
