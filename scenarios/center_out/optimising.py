"""Improves a flow's weights, so that it reaches the goal smoothly from anywhere in the plane."""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize

from scenarios.center_out.dynamics import GAMMA, MAX_SPEED, Flow, limited, on_circles
from twin.arrays import Floats
from twin.timing import STEP_SECONDS

END_POSITION, END_VELOCITY, ACCELERATION = 5.0, 0.01, 0.0001
NOISE, STEP_SIZE, ITERATIONS = 0.1, 0.05, 1500
_NEWTON_STEPS = 15
# It holds the flow near its first guess wherever no roll-out passes.
_RIDGE = 0.005
# Combinations of kernels that are weaker than this share of the strongest are left alone.
_WEAKEST = 1e-4
_FIRST_GAIN, _FIRST_SPEED = 4.0, 15.0

# From anywhere among the goals, each goal lies within |x| + |y| = 20 cm.
EXTENT = 22
_HEADINGS = on_circles(2.5 + 5 * np.arange(72), np.ones(72))
_SIZES = EXTENT * np.tile([0.35, 1.0, 0.7, 1.0], 18)
TRAINING_STARTS = _HEADINGS * (_SIZES / np.abs(_HEADINGS).sum(axis=1))[:, None]


def _penalties(path: Floats) -> Floats:
    """Terms × starts × 2, whose squares add up to the cost. They are linear in the path."""
    velocities = np.diff(path, axis=0) / STEP_SECONDS
    accelerations = np.diff(velocities, axis=0) / STEP_SECONDS
    terms = [
        math.sqrt(END_POSITION) * path[-1:],
        math.sqrt(END_VELOCITY) * velocities[-1:],
        math.sqrt(ACCELERATION / len(accelerations)) * accelerations,
    ]
    return np.concatenate(terms)


def value(flow: Flow, starts: Floats = TRAINING_STARTS) -> float:
    """The published reward, as the mean over the starts."""
    return -float((_penalties(flow.roll_out(starts)) ** 2).sum()) / len(starts)


def sensitivities(flow: Flow, basis: Floats, starts: Floats) -> Floats:
    """How the roll-outs change with `shift`, when the weights gain basis @ shift.

    (Steps + 1) × starts × 2 × the elements of `shift`, which is the basis's columns × 2.
    """
    found = [np.zeros((len(starts), 2, 2 * basis.shape[1]))]
    for positions in flow.roll_out(starts)[:-1]:
        kernels = flow.kernels(positions)
        slopes = 2 * GAMMA * kernels[..., None] * (flow.centres - positions[:, None])
        change = flow.weights.T @ (slopes / flow.widths**2) @ found[-1]
        direct = kernels @ basis
        change[:, 0, 0::2] += direct
        change[:, 1, 1::2] += direct
        limit = _limit_slope(kernels @ flow.weights + flow.bias)
        found.append(found[-1] + STEP_SECONDS * limit @ change)
    return np.array(found)


def _limit_slope(unlimited: Floats) -> Floats:
    """Above the speed limit only a turn counts, and the less the further above it."""
    speeds = np.maximum(np.linalg.norm(unlimited, axis=1), MAX_SPEED)[:, None, None]
    along = unlimited[..., None] / speeds * (speeds > MAX_SPEED)
    return np.asarray((np.eye(2) - along * along.swapaxes(1, 2)) * MAX_SPEED / speeds)


def gauss_newton(flow: Flow) -> Flow:
    """The reward is a sum of squares, so a trust-region method needs only a few steps.

    A roll-out that leaves the kernels' range has no gradient to bring it back. So the search
    starts from the weights that come nearest to heading straight for the goal.
    """
    grid = 2.0 * np.mgrid[-EXTENT:EXTENT, -EXTENT:EXTENT].reshape(2, -1).T
    grid = grid[np.abs(grid).sum(axis=1) <= EXTENT]
    patterns, strengths, combinations = np.linalg.svd(flow.kernels(grid), full_matrices=False)
    kept = strengths > _WEAKEST * strengths[0]
    basis = combinations[kept].T / strengths[kept]
    lacking = limited(-_FIRST_GAIN * grid, _FIRST_SPEED) - flow.unlimited(grid)
    first = flow.weights + basis @ patterns[:, kept].T @ lacking

    def moved(shift: Floats) -> Flow:
        return replace(flow, weights=first + basis @ shift.reshape(-1, 2))

    def penalties(shift: Floats) -> Floats:
        return np.r_[_penalties(moved(shift).roll_out(TRAINING_STARTS)).ravel(), _RIDGE * shift]

    def slopes(shift: Floats) -> Floats:
        terms = _penalties(sensitivities(moved(shift), basis, TRAINING_STARTS))
        return np.vstack([terms.reshape(-1, len(shift)), _RIDGE * np.eye(len(shift))])

    start = np.zeros(2 * basis.shape[1])
    return moved(optimize.least_squares(penalties, start, slopes, max_nfev=_NEWTON_STEPS).x)


def follow_perturbations(
    flow: Flow, rng: np.random.Generator, iterations: int = ITERATIONS
) -> Flow:
    """The published ascent, β·(J(α + η) − J(α))·η, which keeps the best weights that it has seen.

    η is in the SVR's standardised units, where a weight is at most C = 1.
    """
    unit = np.abs(flow.weights).max(axis=0) * (flow.weights != 0)
    starts = TRAINING_STARTS[::3]
    best = value(flow, starts)
    for _ in range(iterations):
        noise = NOISE * unit * rng.standard_normal(unit.shape)
        tried = replace(flow, weights=flow.weights + noise)
        gain = value(tried, starts) - best
        stepped = replace(flow, weights=flow.weights + STEP_SIZE * gain * noise)
        best, flow = max(
            (best, flow),
            (best + gain, tried),
            (value(stepped, starts), stepped),
            key=lambda pair: pair[0],
        )
    return flow
