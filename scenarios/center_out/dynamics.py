"""The dynamical system ẋ = f(x − goal), learnt from demonstrations by SVR. Units are cm and s."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarios.center_out import plane
from twin.arrays import Floats
from twin.paradigms.hands import SimulatedHands
from twin.timing import STEP_SECONDS, STEPS_PER_SECOND, to_steps

MAX_SPEED = 30.0
ROLLOUT_STEPS = to_steps(2.0)
EPSILON, GAMMA, PENALTY = 0.5, 0.5, 1.0
_DEMONSTRATIONS, _DEMONSTRATION_HZ = 150, 5


def on_circles(degrees: Floats, distances: Floats) -> Floats:
    angles = np.radians(degrees)
    return np.asarray(distances[:, None] * np.c_[np.cos(angles), np.sin(angles)])


TEST_STARTS = on_circles(np.arange(0.0, 360, 30), np.tile([10.0, 15.0], 6))
"""Relative to the goal. They score a system, and never shape one."""


@dataclass(frozen=True)
class Flow:
    """A velocity for each position relative to the goal: a sum of Gaussian kernels."""

    centres: Floats
    """The support vectors × 2."""
    widths: Floats
    """Along each axis: the demonstrations' standard deviation."""
    weights: Floats
    """Support vectors × 2, in cm/s."""
    bias: Floats

    @classmethod
    def of_lists(cls, lists: dict[str, Any]) -> "Flow":
        return cls(**{name: np.array(values, float) for name, values in lists.items()})

    def as_lists(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in vars(self).items()}

    def kernels(self, positions: Floats) -> Floats:
        """Positions × support vectors."""
        points, centres = positions / self.widths, self.centres / self.widths
        squares = (points**2).sum(1)[:, None] + (centres**2).sum(1) - 2 * points @ centres.T
        return np.asarray(np.exp(-GAMMA * squares))

    def velocity(self, position: Floats) -> Floats:
        """As `velocities`, for the one position of a controller's step."""
        offsets = (self.centres - position) / self.widths
        kernels = np.exp(-GAMMA * np.vecdot(offsets, offsets))
        return limited(kernels.dot(self.weights) + self.bias, MAX_SPEED)

    def unlimited(self, positions: Floats) -> Floats:
        return self.kernels(positions) @ self.weights + self.bias

    def velocities(self, positions: Floats) -> Floats:
        return limited(self.unlimited(positions), MAX_SPEED)

    def roll_out(self, starts: Floats) -> Floats:
        """(Steps + 1) × starts × 2, over 2 s at the robot's own step."""
        path = [starts]
        for _ in range(ROLLOUT_STEPS):
            path.append(path[-1] + STEP_SECONDS * self.velocities(path[-1]))
        return np.array(path)

    def endpoint_error(self) -> float:
        return float(np.linalg.norm(self.roll_out(TEST_STARTS)[-1], axis=1).mean())


def limited(vectors: Floats, length: float) -> Floats:
    if vectors.ndim == 1:
        return vectors * (length / max(math.hypot(*vectors.tolist()), length))
    sizes = np.sqrt((vectors**2).sum(axis=-1, keepdims=True))
    return np.asarray(vectors * (length / np.maximum(sizes, length)))


def demonstrate(rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Positions relative to the goal, and velocities: 750 samples of the simulated user's hand."""
    stride, steps = STEPS_PER_SECOND // _DEMONSTRATION_HZ, to_steps(plane.REACH_SECONDS)
    positions, velocities = [], []
    for index in range(_DEMONSTRATIONS):
        goal = plane.GOALS[plane.CLASSES[index % len(plane.CLASSES)]]
        hands = SimulatedHands(np.zeros((2, 3)), rng)
        hands.reach("right", plane.to_space(goal), plane.REACH_SECONDS)
        path = plane.to_plane(np.array([hands.step()[1] for _ in range(steps)])) - goal
        kept = slice(rng.integers(stride), None, stride)
        positions.append(path[kept])
        velocities.append(np.gradient(path, STEP_SECONDS, axis=0)[kept])
    return np.vstack(positions), np.vstack(velocities)


def fit_flow(positions: Floats, velocities: Floats) -> Flow:
    """One SVR for each axis, on standardised data, as published."""
    from sklearn.svm import SVR

    widths, mean, spread = positions.std(axis=0), velocities.mean(axis=0), velocities.std(axis=0)
    weights, bias = np.zeros(positions.shape), np.zeros(2)
    for axis, target in enumerate(((velocities - mean) / spread).T):
        svr = SVR(gamma=GAMMA, C=PENALTY, epsilon=EPSILON).fit(positions / widths, target)
        weights[svr.support_, axis], bias[axis] = svr.dual_coef_[0], svr.intercept_[0]
    support = weights.any(axis=1)
    return Flow(positions[support], widths, weights[support] * spread, bias * spread + mean)
