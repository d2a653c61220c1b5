"""The page of `twin advise`: the verdict on one screen, and then every option."""

from matplotlib.figure import Figure

from twin.analysis.advice.forecast import TASKS
from twin.analysis.advice.options import USABLE_SUCCESS, Option
from twin.analysis.advice.verdict import Advice
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import COLOURS, GREY, INK, new_figure, origin_of, plain

COLUMNS = ("Classes", "Decoder", "Rule", "Accuracy", "Success", "Wrong", "Seconds")
_METHOD = (
    "Accuracy is that of single held-out trials, as twin evaluate gives it. From it come the "
    "likely distances between this person's classes, drawn towards those of most people, since "
    "the best of several options owes something to luck. The rule then decides in simulated "
    "sessions whose scores lie that far apart, with drift and changes of form. The forecast is for "
    "the same cap on the same day, and knows nothing of learning or fatigue."
)
_EVOKED_METHOD = (
    "Accuracy is that of whole held-out trials, as twin evaluate gives it. Simulated sessions draw "
    "each try from those trials, in proportions and at a strength that vary between sessions, and "
    "the rule decides as it would live. A task is an object, and then one of three. The forecast "
    "is for the same cap and the same stimuli on the same day."
)


def headlines(advice: Advice) -> list[Headline]:
    best, expected = advice.best, advice.best.expected
    return [
        Headline("Usable", "Yes" if best.usable else "No", _tasks(best)),
        Headline(
            "Task success",
            f"{expected.task_success:.0%}",
            f"{_range(best)} in four sessions of five, over {TASKS} tasks",
        ),
        Headline("Wrong moves", f"{expected.wrong_moves:.0%}", "of tasks"),
        Headline("Time", f"{expected.seconds_per_task:.0f} s", "a task"),
    ]


def option_rows(advice: Advice) -> list[tuple[str, ...]]:
    return [
        (
            *_names(each),
            f"{each.readout.validation.accuracy:.0%}",
            f"{each.expected.task_success:.0%} ({_range(each)})",
            f"{each.expected.wrong_moves:.0%}",
            f"{each.expected.seconds_per_task:.0f}",
        )
        for each in advice.options
    ]


def advice_page(advice: Advice, command: str) -> Page:
    origin = origin_of(advice.assessment.synthetic)
    files = ", ".join(each.name for each in advice.best.readout.repertoire.recordings)
    picture = Picture.of_figure(
        _options_figure(advice, origin),
        f"Expected task success and its 80% range. Usable is {USABLE_SUCCESS:.0%} or more, with "
        "few wrong moves and an accuracy that luck does not explain.",
        wide=True,
    )
    rows = [("Settings", " ".join(advice.best.words)), ("Command", command)]
    return Page(
        "Advice",
        f"For {advice.scenario}, from {files}.",
        origin,
        headlines(advice),
        advice.warnings(),
        [
            Chapter(
                "What to use" if advice.best.usable else "The best that was found",
                advice.reason,
                tables=[Table((), rows)],
            ),
            Chapter("Every option", "", [picture], [Table(COLUMNS, option_rows(advice))]),
            Chapter("How it was forecast", _EVOKED_METHOD if advice.assessment.evoked else _METHOD),
        ],
    )


def _range(option: Option) -> str:
    low, high = option.expected.interval
    return f"{100 * low:.0f}–{high:.0%}"


def _tasks(option: Option) -> str:
    mapping = option.readout.repertoire.mapping
    return ", ".join(task if task == to else f"{task} for {to}" for task, to in mapping.items())


def _names(option: Option) -> tuple[str, str, str]:
    rule = f"{option.settings['decision']} {option.settings.get('decision.confidence', '')}"
    return _tasks(option), str(option.settings["decoder"]), rule.strip()


def _options_figure(advice: Advice, origin: str) -> Figure:
    figure, axes = new_figure(origin, 9, 1.1 + 0.3 * len(advice.options))
    for row, option in enumerate(advice.options):
        colour = COLOURS[0] if option.usable else GREY
        axes.plot([100 * edge for edge in option.expected.interval], [row] * 2, color=colour, lw=3)
        axes.plot(100 * option.expected.task_success, row, "o", color=colour, markersize=8)
    labels = [plain(" · ".join(_names(each))[:70]) for each in advice.options]
    axes.set_yticks(range(len(labels)), labels)
    axes.axvline(100 * USABLE_SUCCESS, color=INK, linestyle="--", linewidth=0.8)
    axes.set(xlabel="Task success, per cent", xlim=(-2, 102), ylim=(len(labels) - 0.4, -0.6))
    return figure
