from contextlib import closing

from tests.support.runs import open_env
from twin.backends.worker import Worker


def test_a_measured_robot_is_drawn_again_only_once_it_has_moved():
    with open_env() as env:
        robot, values = env.reset(seed=0)[0]["robot"], env.settings.model_dump(mode="json")
    with closing(Worker("painter", "twin.console.painter:serve", values)) as painter:
        pictures = []
        for creep in (0, 0.002, 0.004, 0.005, 0.2):
            painter.send(robot | {"joints": robot["joints"] + creep})
            pictures.append(painter.receive())
    assert list(map(bool, pictures)) == [True, False, True, False, True]
    assert pictures[0] != pictures[-1]
