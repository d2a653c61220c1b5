import math
from types import SimpleNamespace

import numpy as np
import pytest

from robots.go1.model import LEAST_SPEED, SPEEDS
from scenarios.teleop import course
from scenarios.teleop.commands import CLASSES, velocities
from scenarios.teleop.controller import TeleopController
from scenarios.teleop.scoring import Journey
from scenarios.teleop.screen import Screen, with_cue
from scenarios.teleop.settings import TeleopTaskSettings
from scenarios.teleop.user import User
from tests.support.go1 import MODEL
from tests.support.runs import settings_for
from twin.analysis.statistics import balanced_accuracy
from twin.control.controller import Belief
from twin.decoding.interface import GIVE_UP, Decoder, Prediction
from twin.decoding.rules.continuous import RunningVote
from twin.settings.decoding import RunningVoteSettings
from twin.timing import STEP_SECONDS, Phase

VELOCITIES = velocities(TeleopTaskSettings())


def vote(**settings):
    decoder = SimpleNamespace(classes=CLASSES, sfreq=100)
    decoder.elect = lambda windows: Decoder.elect(decoder, windows)
    rule = RunningVote(RunningVoteSettings(**settings), decoder)

    def hear(name, end, probability=0.9):
        shares = np.where(np.equal(CLASSES, name), probability, (1 - probability) / 3)
        return rule.update([Prediction(end - 100, end, shares)], Phase.CUE, end)

    return rule, hear


def test_the_vote_speaks_on_a_change_and_once_a_second_and_ignores_a_stray_window():
    _, hear = vote(span=0.3)
    names = ["feet"] * 5 + ["left"] + ["feet"] * 6 + ["right"] * 3
    said = {index: hear(name, 100 + 10 * index) for index, name in enumerate(names)}
    assert {i: name for i, name in said.items() if name} == {0: "feet", 10: "feet", 13: "right"}


def test_the_vote_gives_up_below_its_threshold_and_after_a_gap():
    rule, hear = vote(span=0, threshold=0.6)
    assert [hear("feet", 100), hear("feet", 110, 0.5), hear("feet", 120)] == [
        "feet",
        GIVE_UP,
        "feet",
    ]
    rule.reset()
    assert rule.update([], Phase.CUE, 5) == GIVE_UP


def asked(choice, probability=1.0, ranges=(2, 2, 2, 2), phase=Phase.CUE, **task):
    controller = TeleopController(MODEL, settings_for("teleop", task=task))
    observation = {"time": [1.0], "phase": phase, "robot": {"ranges": np.array(ranges)}}
    belief = Belief(choice, dict.fromkeys(CLASSES, (1 - probability) / 3) | {choice: probability})
    return tuple((controller.act(observation, belief) * SPEEDS).round(3))


def test_the_right_hand_turns_right_unless_told_otherwise():
    assert asked("right") == asked("left", turn="opposite") == (0, 0, -0.5)
    assert asked("rest") == asked("feet", phase=Phase.PAUSE) == (0, 0, 0)


def test_it_slows_when_unsure_but_never_into_the_dead_band():
    assert [asked("feet", p)[0] for p in (0.9, 0.55, 0.25)] == [0.4, 0.3, LEAST_SPEED]
    assert asked("feet", 0.25, walk_speed=0.25)[0] == LEAST_SPEED
    assert asked("left", 0.25)[2] == 0.25
    assert asked("feet", 0.25, ranges=(0.1, 2, 2, 2), shared_control=False)[0] == 0.4


def test_it_keeps_clear_of_obstacles_and_distrusts_a_dead_sensor():
    assert asked("feet", ranges=(0.3, 0.2, 2, 2)) == (0, -LEAST_SPEED, 0)
    assert asked("left", ranges=(0.1, 2, 2, 2)) == (-LEAST_SPEED, 0, 0.5)
    assert asked("feet", ranges=(0, 0, 2, 2)) == asked("rest", ranges=(0.1,) * 4) == (0, 0, 0)


def test_the_screen_delays_the_picture_but_not_the_cue():
    screen = Screen(delay=0.1)
    shown = [
        with_cue(screen.delayed(np.full((240, 320, 3), n, np.uint8), n), None) for n in range(7)
    ]
    assert [picture[0, 0, 0] for picture in shown] == [0, 0, 0, 0, 0, 1, 2]
    assert shown[0][120, 160].tolist() == [255] * 3
    left = with_cue(screen.delayed(shown[0] * 0, 7), "left")
    assert left[120, 140, 0] > 200 > left[120, 180, 0]


def test_the_delay_runs_from_a_change_of_intent_until_the_robot_moves_that_way():
    journey = Journey(VELOCITIES)
    for step in range(200):
        # A twitch at steps 10 to 20 is no answer.
        x = 0.4 * STEP_SECONDS * (np.clip(step - 10, 0, 10) + max(0, step - 60))
        journey.update((x, 0, 0), None, "feet" if step < 150 else "left")
    journey.settle()
    columns = journey.take_columns()
    assert columns["delays_s"] == [pytest.approx(1.6, abs=0.05), None]
    assert columns["distance_m"] == pytest.approx(1.45) and columns["collisions"] is None


def test_balanced_accuracy_is_not_flattered_by_a_common_class():
    assert balanced_accuracy([("rest", "rest")] * 9 + [("left", "rest")]) == 0.5


@pytest.mark.parametrize("turn", ["same", "opposite"])
def test_the_user_corrects_a_robot_that_was_turned_round(turn):
    by_class = velocities(TeleopTaskSettings(turn=turn))
    user, (x, y, heading) = User(by_class, video_delay=0.5), (0, 0, 0)
    for step in range(3000):
        forward, _, yaw = by_class[intent := user.decide()]
        heading += yaw * STEP_SECONDS + math.pi * (step == 400)
        x += forward * STEP_SECONDS * math.cos(heading)
        y += forward * STEP_SECONDS * math.sin(heading)
        user.watch((x, y, heading), intent, intent)
        assert all(abs(x - at) > 0.05 or abs(y - mid) < 0.7 for at, mid in course.GATES)
    assert course.gates_behind(x) == len(course.GATES)


def test_the_user_turns_away_from_a_gate_post_that_blocks_the_way():
    by_class = {"left": (0, 0, 0.5), "right": (0, 0, -0.5), "feet": (0.4, 0, 0), "rest": (0, 0, 0)}
    user, facing_the_post = User(by_class, video_delay=0), (5.76, -1.05, 1.04)
    for _ in range(20):
        user.learn(2.2)
    for _ in range(120):
        user.watch(facing_the_post, "feet", "feet")
    # The steps that it has asked for would take it through the post, and on to the next gate.
    assert user.decide() == "feet"
    for _ in range(400):
        user.watch(facing_the_post, "rest", "feet")
        if user.decide() != "feet":
            break
    assert user.intent == "right"
