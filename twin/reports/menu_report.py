"""The part of a run's report that shows what was chosen from its menus, and how quickly."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from twin.analysis.statistics import format_metric
from twin.eeg.flashes import as_single_flashes
from twin.eeg.stimuli import EVOKED, REST
from twin.reports.evoked_plots import response_chapter
from twin.reports.page import Chapter, Headline, Picture
from twin.reports.plots import COLOURS, GREY, INK, confusion_figure, new_figure, origin_of, plotted
from twin.runs.folder import SETTINGS
from twin.runs.replay import stage_recording
from twin.runs.stored import StoredRun
from twin.tasks.menu_scoring import MenuTrial
from twin.tasks.wording import counted
from twin.yamlfiles import read_yaml

_TASKS_DRAWN = 40
_MENUS = ("first choice", "second choice", "third choice")


def headlines(run: StoredRun) -> Iterator[Headline]:
    if (bits := run.summary["metrics"].get("selection_bits_per_minute")) is not None:
        yield Headline("Bits a minute", f"{bits:.1f}", "without the robot's time")


def stimuli(run: StoredRun) -> str | None:
    """ssvep or p300, if the run had either."""
    path = run.folder / SETTINGS
    paradigm = read_yaml(path).get("paradigm") if path.is_file() else None
    return paradigm if paradigm in EVOKED else None


def response(run: StoredRun) -> Iterator[Chapter]:
    """To the flicker or the flashes of the test trials."""
    if not (paradigm := stimuli(run)):
        return
    recording, kinds = stage_recording(run, "test")[0], 1
    if paradigm == "p300":
        recording, kinds = as_single_flashes(recording, run.classes), 2
    if len({event.label for event in recording.events}) >= kinds:
        yield response_chapter(paradigm, [recording], origin_of(recording.synthetic))


def chapters(run: StoredRun) -> Iterator[Chapter]:
    trials: list[MenuTrial] = [each for each in run.summary["trials"] if "selections" in each]
    if not trials:
        return
    origin = origin_of(run.summary["eeg"]["synthetic"])
    intended, decoded = [t["intended"] for t in trials], [t["decoded"] for t in trials]
    names = sorted({*intended, *filter(None, decoded)}, key=lambda name: (name == REST, name))
    pictures = [
        Picture.of_figure(
            confusion_figure(intended, decoded, names, origin), "The first choice of each task."
        ),
        Picture.of_figure(
            _times_figure(trials[:_TASKS_DRAWN], origin),
            "Where each task's time went. A cross marks one that failed.",
        ),
    ]
    yield Chapter("Selections", " ".join(_sentences(run, trials)), pictures)


def _sentences(run: StoredRun, trials: Sequence[MenuTrial]) -> Iterator[str]:
    shown = {name: format_metric(value) for name, value in run.summary["metrics"].items()}
    resting = [trial for trial in trials if trial["intended"] == REST]
    if working := [trial for trial in trials if trial["intended"] != REST]:
        yield (
            f"{sum(t['success'] for t in working)} of {counted(len(working), 'task')} went as "
            f"intended, and the arm did something else in {sum(t['wrong_move'] for t in working)}. "
            f"A selection took {shown['seconds_per_selection']} s, pauses included. That makes "
            f"{shown['selection_bits_per_minute']} bits a minute, and {shown['bits_per_minute']} "
            "with the robot's time."
        )
    if resting:
        yield (
            f"In {sum(t['decision_seconds'] for t in resting):.0f} s at rest, something was "
            f"selected in {sum(t['decoded'] not in (REST, None) for t in resting)} of "
            f"{counted(len(resting), 'trial')}, and the arm moved in "
            f"{sum(t['wrong_move'] for t in resting)}."
        )


def _times_figure(trials: Sequence[MenuTrial], origin: str) -> Figure:
    figure, axes = new_figure(origin, 5, 3.4)
    numbers, below = np.arange(len(trials)) + 1, np.zeros(len(trials))
    resting = np.array([trial["intended"] == REST for trial in trials])
    parts: dict[str, Sequence[float]] = {}

    def stack(seconds: Sequence[float], label: str, colour: str) -> None:
        if np.max(seconds) > 0.2:
            parts[f"{label}, s"] = seconds
            axes.bar(numbers, seconds, bottom=below, label=label, color=colour)
            below[:] += seconds

    for menu, label in enumerate(_MENUS):
        spent = [sum(each["seconds"] for each in t["selections"][menu : menu + 1]) for t in trials]
        stack(np.where(resting, 0, spent).tolist(), label, COLOURS[menu])
    stack((resting * [t["decision_seconds"] for t in trials]).tolist(), "at rest", GREY)
    stack([t["seconds"] - t["decision_seconds"] for t in trials], "robot", COLOURS[len(_MENUS)])
    failed = np.array([not trial["success"] for trial in trials])
    plotted(figure, "task-times", {"task": numbers, **parts, "failed": failed})
    axes.plot(numbers[failed], below[failed] + 0.04 * below.max(), "x", color=INK)
    axes.set(xlabel="Task", ylabel="Seconds", ylim=(0, 1.3 * below.max()))
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axes.legend(frameon=False, fontsize=8, ncols=4, loc="upper center", columnspacing=0.8)
    return figure
