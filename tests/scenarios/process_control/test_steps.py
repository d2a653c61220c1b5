from collections import deque

import numpy as np
import pytest

from robots.ax18a.model import AX18A
from scenarios.process_control.steps import AXES, COMMANDS, Cursor, Grid
from scenarios.process_control.user import Planner
from tests.support.runs import settings_for
from twin.errors import TwinError


def grid_for(**overrides):
    settings = settings_for("process_control", **overrides)
    return Grid(AX18A(settings.robot), settings.safety)


def follow(grid, commands, start=None):
    cursor = start or Cursor()
    for command in commands:
        cursor = grid.after(cursor, command)
    return cursor


def test_steps_and_axes_are_the_papers():
    grid = grid_for(preset="paper")

    def in_the_papers_frame(*commands):
        forward, left, up = 1000 * grid.position(follow(grid, commands).point)
        return pytest.approx((-left, forward, up), abs=1e-6)

    change = ("rest", "rest")
    assert in_the_papers_frame() == (0, 155.5, 284.3)
    assert in_the_papers_frame("right") == (0, 165.5, 284.3)
    assert in_the_papers_frame(*change, "left") == (0, 155.5, 274.3)
    assert in_the_papers_frame(*change * 2, "right") == (10, 155.5, 284.3)
    assert in_the_papers_frame(*change * 3, "left") == (0, 145.5, 284.3)


def test_only_two_rests_in_a_row_change_the_axis():
    grid = grid_for()
    axes = {
        ("rest", "left", "rest"): "y",
        ("rest", None, "rest"): "z",
        ("rest", "rest", "rest"): "z",
    }
    assert {way: AXES[follow(grid, way).axis] for way in axes} == axes


def test_going_straight_down_from_the_papers_home_ends_at_the_elbows_limit():
    grid = grid_for(preset="paper")
    lowest = follow(grid, ["rest", "rest", *["left"] * 33])
    assert 0.15 < grid.position(lowest.point)[2] < 0.25


def fewest_by_exhaustion(grid, start, target):
    distances, waiting = {start: 0}, deque([start])
    while True:
        cursor = waiting.popleft()
        if np.linalg.norm(grid.position(cursor.point) - target) < 0.01:
            return distances[cursor]
        for command in COMMANDS:
            if (after := grid.after(cursor, command)) not in distances:
                distances[after] = distances[cursor] + 1
                waiting.append(after)


def test_no_way_is_shorter_than_the_plan_even_round_a_joint_limit():
    grid, rng, checked = grid_for(), np.random.default_rng(0), 0
    while checked < 25:
        # The elbow's limit runs through this corner of the workspace.
        start, end = (tuple(rng.integers((-5, -9, -1), (2, -2, 2)).tolist()) for _ in range(2))
        if grid.allows(start) and grid.allows(end):
            target = grid.position(end) + rng.uniform(-0.005, 0.005, 3)
            cursor = Cursor(start, int(rng.integers(3)), bool(rng.integers(2)))
            plan = Planner(grid, target).plan(cursor)
            assert len(plan) == fewest_by_exhaustion(grid, cursor, target)
            assert np.linalg.norm(grid.position(follow(grid, plan, cursor).point) - target) < 0.01
            checked += 1


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("task.targets", "0.3,0"),
        ("task.targets", "300,0,50"),
        ("robot.home", "1,0,0"),
        ("robot.home", "0.4,0,-0.04"),
    ],
)
def test_a_bad_place_is_refused_by_name(key, value):
    with pytest.raises(TwinError, match=key):
        grid_for(**{key: value})
