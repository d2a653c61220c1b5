"""`twin evaluate --analysis center_out`, on recordings or on a virtual subject."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from scenarios.center_out import plane
from scenarios.center_out.offline import PERMUTATIONS, TIMES, WINDOW_ENDS, Analysis, analyse
from scenarios.center_out.session import record_reaches
from scenarios.center_out.settings import CenterOutSettings
from twin.cli.arguments import Arguments
from twin.cli.findings import present, scenario_settings
from twin.cli.text import working
from twin.eeg.files import load_recordings
from twin.errors import TwinError
from twin.reports.eeg_plots import scalp_figure
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import COLOURS, GREY, new_figure, origin_of

_MOST_VIRTUAL_TRIALS = 2000
_MAP_SECONDS = (-1.0, -0.5, 0.0, 0.5, 1.0)
_OFFLINE = (
    "This analysis is offline. Its filters read the future and its classifiers are told each "
    "onset, so it does not say how well a robot could be controlled live."
)


def main(arguments: Arguments) -> int:
    usual = {"scenario": "center_out", "preset": "paper"}
    settings = scenario_settings(arguments, CenterOutSettings, usual)
    with working("Reading") as tell:
        if settings.eeg.files:
            recordings = load_recordings(settings.eeg)
        else:
            trials = settings.trials or settings.calibration.trials
            if trials > _MOST_VIRTUAL_TRIALS:
                raise TwinError(f"Set trials to at most {_MOST_VIRTUAL_TRIALS}, not {trials}.")
            tell(f"Recording {trials} reaches")
            recordings = [record_reaches(settings, trials)]
        tell("Classifying each window")
        labels = {event.label for each in recordings for event in each.events} - {"rest"}
        classes = [name for name in plane.CLASSES if name in labels]
        found = analyse(recordings, [*classes, *sorted(labels - set(classes))], settings.seed)
    page = offline_page(found, [Path(each.name).name for each in recordings])
    present(arguments, settings, found.findings(), page)
    return 0


def offline_page(found: Analysis, sources: Sequence[str]) -> Page:
    findings, origin = found.findings(), origin_of(found.synthetic)
    first = findings["above_chance_from_seconds"]
    headlines = [
        Headline(
            "Peak accuracy",
            f"{findings['peak_accuracy']:.0%}",
            f"at {findings['peak_seconds']:+.2f} s, the best of {len(WINDOW_ENDS)} windows",
        ),
        Headline(
            "Above chance from", "never" if first is None else f"{first:+.2f} s", "onset is 0"
        ),
        Headline("Chance", f"{found.chance.mean():.0%}", f"{PERMUTATIONS} label permutations"),
        Headline("Reaches", str(findings["n_trials"]), f"{len(found.channels)} channels"),
    ]
    curve = Picture.of_figure(
        accuracy_figure(found, origin),
        "In each 250 ms window, canonical variate analysis picks ten channels and an LDA "
        "classifies four samples of each. The band is the standard deviation over five folds. "
        "Where the eyes alone do as well, the accuracy need not come from the brain.",
        wide=True,
    )
    context = (
        "Tanwani, Millán and Billard found one person's real EEG above chance from −0.69 s, with "
        "a peak of 85% at +0.5 s. Other EEG cannot be ranked against that."
    )
    columns = [name for name in ("accuracy", "chance", "eyes_only") if findings[name]]
    rows = [
        [f"{end:+.2f} s", *(f"{findings[name][index]:.0%}" for name in columns)]
        for index, end in enumerate(WINDOW_ENDS)
    ]
    table = Table(["Window ends", *(c.replace("_", " ").capitalize() for c in columns)], rows[::4])
    chapters = [Chapter("Goal around the onset", context, [curve], [table])]
    if maps := list(_maps(found, origin)):
        chapters.append(Chapter("Scalp maps over time", pictures=maps))
    title = "Center-out reaching: offline analysis"
    return Page(title, ", ".join(sources), origin, headlines, [_OFFLINE], chapters)


def accuracy_figure(found: Analysis, origin: str) -> Figure:
    figure, axes = new_figure(f"{origin}, offline", 10, 3.4)
    mean, spread = 100 * found.accuracy.mean(axis=1), 100 * found.accuracy.std(axis=1)
    axes.fill_between(WINDOW_ENDS, mean - spread, mean + spread, color=COLOURS[0], alpha=0.15, lw=0)
    axes.plot(WINDOW_ENDS, mean, color=COLOURS[0], linewidth=2, label="Cross-validated")
    axes.plot(WINDOW_ENDS, 100 * found.chance.mean(axis=1), color=COLOURS[1], label="Chance")
    if found.eyes_only is not None:
        axes.plot(WINDOW_ENDS, 100 * found.eyes_only, color=COLOURS[3], label="Eyes alone")
    axes.axvline(0, color=GREY, linewidth=0.8)
    if (first := found.above_chance_from()) is not None:
        axes.axvline(first, color=COLOURS[2], linestyle="--", label="Above chance from here")
    axes.set(ylim=(0, 100), xlabel="End of the window, in seconds from the onset")
    axes.set_ylabel("Accuracy (%)")
    axes.legend(ncols=4, frameon=False, loc="lower left", bbox_to_anchor=(0, 0.98))
    return figure


def _maps(found: Analysis, origin: str) -> Iterator[Picture]:
    mean = found.epochs.mean(axis=0).T
    rows = [
        (mean - mean[0], TIMES, "µV", "The mean slow potential, against 2 s before the onset."),
        (100 * found.power, WINDOW_ENDS, "Per cent", "Each channel's share in telling the goal."),
    ]
    for values, times, unit, caption in rows:
        maps = {f"{at:+.1f} s": values[np.abs(times - at).argmin()] for at in _MAP_SECONDS}
        if figure := scalp_figure(maps, found.channels, unit, f"{origin}, offline"):
            yield Picture.of_figure(figure, f"{caption} Seen from above, nose up.", wide=True)
