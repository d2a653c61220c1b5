"""Instructions, practice and breaks, through the console's routes."""

from unittest.mock import Mock

import numpy as np
import pytest

from tests.support.browser import console_run
from tests.support.console import Page
from tests.support.runs import HURRIED, settings_for, summary_in, words
from twin.console.guide import Guide
from twin.runs.stored import StoredRun

pytestmark = pytest.mark.realtime
QUICK = HURRIED | {"scenario": "pick_place", "decoder": "oracle", "eeg.montage": "unicorn8"}
QUICK |= {"controller": "tests.runs.test_runner:Idle", "report": False, "trials": 2}


def heading(participant, text):
    participant.until(lambda news: news.get("screen", {}).get("message") == text)
    return participant.news["screen"]


def test_what_a_stop_or_a_pause_cuts_short_comes_again_and_the_robot_stands(tmp_path):
    settings = QUICK | {"screen.break_every": 0.1, "screen.wait": 3600, "out": tmp_path}
    settings |= {"task.mapping": "feet:left,hands:right"}
    with console_run(*words(settings)) as (run, ours, theirs):
        operator, participant = Page(ours).open(), Page(theirs).open()
        operator.reach("signals")
        participant.command("hello")
        operator.go("accept", "ready", "arm", "armed", "run", "running")
        screen = heading(participant, "Now you control the robot")
        assert screen["legend"][0] == ["feet", "Imagine moving both feet, for “left”"]
        for order, step in (("stop", "stopped"), ("pause", "paused")):
            operator.go(order, step)
            assert not operator.news["state"]["armed"]
            operator.go("arm", "armed", "run", "running")
            heading(participant, "Now you control the robot")
        participant.command("continue")
        heading(participant, "That was practice")
        assert operator.news["progress"]["done"] == 0
        operator.command("continue")
        assert "1 of 2" in heading(participant, "Take a break")["paragraphs"][0]
        participant.command("continue")
        operator.reach("finished")
        heading(participant, "That was all. Thank you!")
        assert participant.news["feedback"] is participant.news["headway"] is None
        operator.command("close")
        assert run.wait(60) == 0
    assert len(summary_in(tmp_path)["trials"]) == 2
    assert np.ptp(StoredRun(tmp_path).series("robot").columns("joints"), axis=0).max() < 1e-3


def test_the_eeg_is_watched_while_the_participant_reads(tmp_path):
    settings = QUICK | {"screen.wait": 3600, "faults.eeg_lost_at": 8, "out": tmp_path}
    with console_run(*words(settings)) as (_, ours, theirs):
        operator, participant = Page(ours).open(), Page(theirs).open()
        operator.reach("signals")
        participant.command("hello")
        operator.go("accept", "ready", "arm", "armed", "run", "running")
        heading(participant, "Now you control the robot")
        state = operator.reach("stopped")
        assert "EEG" in state["problem"] and not (state["armed"] or state["holding"])
        assert not heading(participant, "Stopped. Please wait.")["may_continue"]


def test_a_program_that_only_gives_orders_never_waits(tmp_path):
    settings = QUICK | {"screen.break_every": 0.1, "screen.wait": 3600, "out": tmp_path}
    with console_run(*words(settings)) as (run, ours, theirs):
        operator, _ = Page(ours).open(), Page(theirs).open()
        operator.reach("signals")
        operator.go("accept", "ready", "arm", "armed", "run", "finished")
        operator.command("close")
        assert run.wait(60) == 0
    assert [entry["stage"] for entry in StoredRun(tmp_path).entries("stage")] == ["test"]


@pytest.mark.parametrize(
    ("physical", "synthetic", "wait", "seconds"),
    [
        (False, True, None, 5),
        (False, False, None, None),
        (False, False, 9, 9),
        (True, True, 9, None),
    ],
)
def test_nothing_but_the_operator_ends_a_real_robots_break(physical, synthetic, wait, seconds):
    settings = settings_for(screen={"break_every": 0.01, "wait": wait})
    eeg = Mock(live=True, synthetic=synthetic)
    runner = Mock(settings=settings, eeg=eeg, physical=physical, armed=True, practice=None)
    guide = Guide(runner, screen := Mock(), host := Mock(ordered=False))
    guide.attended = True
    guide.observed(runner, {}, {})
    guide.interlude(mid_trial=False)
    host.hold.assert_called_once_with("The participant takes a break.", seconds, False)
    assert screen.show.call_args_list[0].args[0].may_continue == (not physical)
