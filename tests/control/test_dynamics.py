import numpy as np
import pytest

from twin.control.dynamics import LinearSystem
from twin.errors import TwinError


@pytest.mark.parametrize("seed", range(5))
def test_every_start_reaches_the_attractor_within_the_speed_limit(seed):
    rng = np.random.default_rng(seed)
    twist, (position, goal) = rng.normal(size=(3, 3)), rng.uniform(-0.5, 0.5, (2, 3))
    system = LinearSystem(twist - twist.T - np.diag(rng.uniform(2, 5, 3)))
    for _ in range(500):
        velocity = system.velocity(position, goal, 0.3)
        assert np.linalg.norm(velocity) <= 0.3 + 1e-12
        position = position + 0.025 * velocity
    assert position == pytest.approx(goal, abs=1e-4)


def test_a_matrix_that_is_not_negative_definite_is_refused():
    with pytest.raises(TwinError, match="negative definite"):
        LinearSystem(np.array([[-1, 5], [0, -1]]))
