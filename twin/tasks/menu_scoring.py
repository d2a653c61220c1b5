"""The rows and metrics of tasks that are chosen from menus. See docs/scenarios/select.md."""

from collections.abc import Sequence
from typing import TypedDict

from twin.analysis.statistics import mean_of_known
from twin.eeg.stimuli import REST
from twin.paradigms.trial import Metrics, TimedTrial
from twin.tasks.costs import bits_per_choice


class Selection(TypedDict):
    """One menu: a single decision, or all of its halvings."""

    intended: str
    decoded: str | None
    options: int
    seconds: float


class Decision(TypedDict):
    """In the decoder's classes."""

    intended: str
    decoded: str | None
    tries: int


class MenuTrial(TimedTrial):
    """`intended` and `decoded` are of the first menu."""

    intended_task: str
    decoded_task: str | None
    """An option of each menu that was answered, as in cup/tray."""
    wrong_move: bool
    selections: list[Selection]
    decisions: list[Decision]


def _answered(selection: Selection) -> bool:
    return selection["decoded"] not in (REST, None)


def _bits(trials: Sequence[MenuTrial]) -> float:
    """Each menu has its own accuracy. One that went unanswered costs time and carries nothing."""
    right: dict[tuple[int, int], list[bool]] = {}
    for trial in trials:
        for menu, each in enumerate(trial["selections"]):
            if _answered(each):
                hit = each["decoded"] == each["intended"]
                right.setdefault((menu, each["options"]), []).append(hit)
    return sum(
        len(hits) * bits_per_choice(sum(hits) / len(hits), options)
        for (_, options), hits in right.items()
    )


def _per_minute(count: float, seconds: float) -> float | None:
    return 60 * count / seconds if seconds else None


def menu_metrics(trials: Sequence[MenuTrial]) -> Metrics:
    """They replace the usual ones of the same names, which count one decision a trial."""
    working = [trial for trial in trials if trial["intended"] != REST]
    resting = [trial for trial in trials if trial["intended"] == REST]
    rested = sum(trial["decision_seconds"] for trial in resting)
    choosing = [each["seconds"] for trial in working for each in trial["selections"]]
    bits = _bits(working)
    return {
        **({"chance": 1 / (trials[0]["selections"][0]["options"] + 1)} if trials else {}),
        "tries_per_task": mean_of_known(trial["tries"] for trial in working),
        "seconds_per_task": mean_of_known(trial["seconds"] for trial in working),
        "bits_per_minute": _per_minute(bits, sum(trial["seconds"] for trial in working)),
        "gave_up": mean_of_known(not _answered(trial["selections"][-1]) for trial in working),
        "wrong_moves": mean_of_known(trial["wrong_move"] for trial in trials),
        "unwanted_actions_per_minute": _per_minute(sum(t["wrong_move"] for t in resting), rested),
        "unwanted_selections_per_minute": _per_minute(
            sum(_answered(each) for trial in resting for each in trial["selections"]), rested
        ),
        "seconds_per_selection": mean_of_known(choosing),
        "selection_bits_per_minute": _per_minute(bits, sum(choosing)),
    }
