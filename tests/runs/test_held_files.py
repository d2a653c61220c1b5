"""A run during which somebody opens its files, as in Excel on Windows."""

from contextlib import ExitStack

from tests.support.portable import held_open
from tests.support.runs import HURRIED, settings_for
from twin.launch import run
from twin.runs.operator import Operator
from twin.runs.stored import StoredRun
from twin.runs.watchers import Watcher


def test_a_table_that_is_opened_during_the_run_costs_nothing(tmp_path):
    with ExitStack() as excel:

        class Curious(Watcher):
            def end_trial(self, trial):
                excel.enter_context(held_open(tmp_path / "trials.csv"))
                excel.enter_context(held_open(tmp_path / "summary.json"))

        given = HURRIED | {"decoder": "oracle", "trials": 1, "report": False, "out": tmp_path}
        result = run(settings_for(**given), Operator(), [Curious()])
    stored = StoredRun(tmp_path)
    assert result.status == stored.summary["status"] == "completed" and not stored.damage
    assert len(stored.events) == len(stored.summary["trials"]) == 1
    assert len((tmp_path / "trials.newer.csv").read_text().splitlines()) == 2
