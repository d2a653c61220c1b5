from dataclasses import replace

import numpy as np
import pytest
from sklearn.svm import SVR

from scenarios.center_out import dynamics, optimising, plane
from scenarios.center_out.controller import learn_flows


@pytest.fixture(scope="module")
def flows():
    return learn_flows(0, "gauss_newton")[1:]


def test_the_flow_is_the_svr_of_750_samples_along_the_axes():
    positions, velocities = dynamics.demonstrate(np.random.default_rng(1))
    assert positions.shape == (750, 2)
    assert np.abs(positions).min(axis=1).max() < 2
    scaled, target = positions / positions.std(axis=0), velocities[:, 1]
    svr = SVR(gamma=0.5, C=1, epsilon=0.5).fit(scaled, (target - target.mean()) / target.std())
    ours = dynamics.fit_flow(positions, velocities).unlimited(positions)[:, 1]
    np.testing.assert_allclose(ours, svr.predict(scaled) * target.std() + target.mean(), atol=1e-8)


def test_optimising_brings_twelve_unseen_starts_to_the_goal(flows):
    learnt, optimised = flows
    apart = np.linalg.norm(dynamics.TEST_STARTS[:, None] - optimising.TRAINING_STARTS, axis=2)
    assert apart.min() > 0.3
    assert learnt.endpoint_error() > 3
    assert optimised.endpoint_error() < 0.09


def test_each_goal_is_reached_from_anywhere_among_the_goals(flows):
    corners = np.array(list(plane.GOALS.values()))
    points = np.vstack([corners, np.random.default_rng(0).dirichlet([0.4] * 4, 50) @ corners])
    paths = flows[1].roll_out((points[:, None] - corners).reshape(-1, 2))
    assert np.linalg.norm(paths[-1], axis=1).max() < 0.09
    assert 40 * np.linalg.norm(np.diff(paths, axis=0), axis=2).max() <= 30 + 1e-9


def test_sensitivities_equal_finite_differences_also_at_the_speed_limit(flows):
    flow, rng = replace(flows[0], weights=3 * flows[0].weights), np.random.default_rng(0)
    basis, shift = rng.normal(size=(len(flow.centres), 3)), 1e-7 * rng.normal(size=6)
    starts = dynamics.TEST_STARTS[::2]
    path = flow.roll_out(starts)
    assert np.linalg.norm(flow.unlimited(path.reshape(-1, 2)), axis=1).max() > dynamics.MAX_SPEED
    moved = replace(flow, weights=flow.weights + basis @ shift.reshape(-1, 2)).roll_out(starts)
    found = optimising.sensitivities(flow, basis, starts) @ shift
    np.testing.assert_allclose(found, moved - path, rtol=1e-3, atol=1e-11)


def test_the_published_ascent_gains(flows):
    improved = optimising.follow_perturbations(flows[0], np.random.default_rng(0), iterations=15)
    assert optimising.value(improved) > optimising.value(flows[0])


def test_one_positions_velocity_is_that_of_many():
    rng = np.random.default_rng(0)
    flow = dynamics.Flow(rng.normal(0, 5, (9, 2)), np.array([4, 6]), rng.normal(0, 20, (9, 2)), 1)
    positions = rng.normal(0, 8, (50, 2))
    velocities = flow.velocities(positions)
    assert 0 < np.isclose(np.hypot(*velocities.T), dynamics.MAX_SPEED).sum() < 50
    np.testing.assert_allclose([flow.velocity(each) for each in positions], velocities, atol=1e-10)
