"""Finds a home for an arm, and the part of the table on which it works well from there."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares

from robots.custom.anatomy import Anatomy
from robots.custom.hand import Hand
from robots.custom.mannequin import Mannequin
from robots.custom.stance import Stance
from twin.arrays import Floats
from twin.control.arm_model import DOWN, FAN, Unreachable
from twin.control.chain import Chain
from twin.control.rotations import rotation_vector
from twin.control.solver import LEVER, ROWS, Holds, Solver, pose_error
from twin.errors import TwinError

Reach = tuple[float, float]

_HALF_TURN = np.diag([-1.0, -1, 1])
_SEEDS, _RINGS, _POSES = 20, 30, 40
# Of the arm's length: where a first pose is sought, out and up; and the narrowest useful reach.
_FIRST_PLACES = ((0.55, 0.2), (0.75, 0.1), (0.4, 0.1))
_NARROWEST = 0.12
# Scenes are made for a person's table, so a long arm uses only some of its reach (m).
_FAR_ENOUGH, _WIDE_ENOUGH = 0.73, 0.3
_LIFT, _HIGHEST_HOME, _ELBOW_ROOM = 0.07, 0.3, 0.12
_WIDE_BEARING = 1.05
_LIMIT_MARGIN = 0.02


class Survey:
    def __init__(self, anatomy: Anatomy, mannequin: Mannequin, chain: Chain, hand: Hand) -> None:
        self._mannequin, self._chain, self._hand = mannequin, chain, hand
        self._path, robot = anatomy.robot.path, anatomy.robot
        depths = {
            name: sum(joint.name in chain.names for joint in robot.joints_to(name))
            for name, link in robot.links.items()
            if link.solid
        }
        self._moving = [link for link, depth in depths.items() if depth > 1]
        base = [link for link, depth in depths.items() if depth == 0]
        lowest = -mannequin.extent(base, np.array([0, 0, -1.0])) if base else 0
        self.table_height = 0.0 if abs(lowest) < 0.003 else round(lowest, 3)
        self._lower = np.where(np.isinf(chain.lower), -math.pi, chain.lower)
        self._upper = np.where(np.isinf(chain.upper), math.pi, chain.upper)
        self._middle = (self._lower + self._upper) / 2
        self._span = np.minimum(self._upper - self._lower, math.tau)
        rng = np.random.default_rng(0)
        self._random = self._middle + self._span * rng.uniform(-0.5, 0.5, (400, len(chain.names)))
        tools = np.array([chain.pose(joints)[:2, 3] for joints in self._random])
        self._depths = depths
        self._touches = self._count_touches()
        self._length = min(float(np.linalg.norm(tools, axis=1).max()), 1.9)

    def _count_touches(self) -> dict[tuple[str, str], float]:
        """For links that are not neighbours, the share of random poses in which they touch."""
        pairs = [pair for pair in itertools.combinations(self._depths, 2) if self._apart(pair) > 1]
        shares = np.zeros(len(pairs))
        for joints in self._random[:_POSES]:
            self._pose(joints)
            shares += [self._mannequin.touch(*pair) / _POSES for pair in pairs]
        return dict(zip(pairs, shares.tolist(), strict=True))

    def _apart(self, pair: tuple[str, str]) -> int:
        return abs(self._depths[pair[0]] - self._depths[pair[1]])

    def _pose(self, joints: Floats) -> None:
        self._mannequin.pose(dict(zip(self._chain.names, joints.tolist(), strict=True)))

    def _ways_to_hold(self) -> Iterator[tuple[Holds, list[Floats]]]:
        """The best first. Each also sets which links are let `overlapping`."""
        mostly = {pair for pair, share in self._touches.items() if share > 0.5}
        # A wrist drawn with coarse shapes touches itself whenever it is bent enough to point down.
        bent = {pair for pair, share in self._touches.items() if share and self._apart(pair) == 2}
        down = DOWN @ self._hand.axes.T
        for holds in ROWS:
            for let_be in (mostly, mostly | bent)[: 1 + bool(bent - mostly)]:
                self.overlapping = frozenset(map(frozenset, let_be))
                self._pairs = [pair for pair in self._touches if pair not in let_be]
                yield holds, [down] if holds == "direction" else [down, _HALF_TURN @ down]

    def from_home(self, home: Floats) -> tuple[Stance, Reach]:
        at_home = self._chain.pose(home)[:3, :3]
        for holds, rotations in self._ways_to_hold():
            # An arm that could point down does not make do with less.
            if holds != "rotation" and len(home) >= 6:
                break
            if fault := self._fault(home):
                continue
            for rotation in sorted(rotations, key=lambda r: rotation_vector(at_home @ r.T)[1]):
                stance = Stance(self._chain, home, rotation, holds, self.table_height)
                if reach := self._reach(stance):
                    return stance, reach
        if fault:
            raise TwinError(f"At robot.home_joints, {fault}. Change them, or leave them out.")
        place = np.round(self._chain.pose(home)[:3, 3], 2).tolist()
        raise TwinError(
            f"From robot.home_joints, with the tool at {place} m, the arm finds no smooth way to "
            "the table ahead (+x). Give a pose with the elbow bent and the tool ahead, pointing "
            "about down; or leave them out, and twin finds one."
        )

    def find_home(self) -> tuple[Stance, Reach]:
        for holds, rotations in self._ways_to_hold():
            for place in _FIRST_PLACES:
                tool = self._place(self._length * place[0], 0, self._length * place[1])
                found = [
                    (stance, reach)
                    for stance in self._stances(tool, holds, rotations)[:3]
                    if (reach := self._reach(stance))
                ]
                if found:
                    # Of those that are about as good, the first stands best.
                    worths = [self._worth(*each) for each in found]
                    best = next(i for i, worth in enumerate(worths) if worth > 0.8 * max(worths))
                    return self._settle(*found[best]), found[best][1]
        raise TwinError(
            f"The arm in {self._path} reaches no part of the table ahead of it (+x, with z up). "
            "Check robot.tip, the joint limits, and that lengths are metres; or give "
            "robot.home_joints."
        )

    def _place(self, radius: float, bearing: float, height: float) -> Floats:
        z = self.table_height + self._hand.overhang + height
        return np.array([radius * math.cos(bearing), radius * math.sin(bearing), z])

    def _stances(self, tool: Floats, holds: Holds, rotations: list[Floats]) -> list[Stance]:
        """Different ways to have the tool there, with the most natural first."""
        chain, found = self._chain, {}
        for rotation, seed in zip(itertools.cycle(rotations), self._random[:_SEEDS]):
            joints = self._fit(tool, rotation, holds, (seed + self._middle) / 2)
            try:
                joints = Solver(chain, joints, 0 * joints, holds).solve(tool, rotation, joints)
            except Unreachable:
                continue
            if not self._fault(joints):
                held = rotation if holds == "rotation" else chain.pose(joints)[:3, :3]
                awkwardness = self._awkwardness(joints, rotation)
                found[round(awkwardness, 2)] = Stance(chain, joints, held, holds, self.table_height)
        return [found[key] for key in sorted(found)]

    def _fit(self, tool: Floats, rotation: Floats, holds: Holds, seed: Floats) -> Floats:
        """Slow, but it finds its way from afar and keeps within the limits."""
        weights = np.array([1, 1, 1, LEVER, LEVER, LEVER])
        weights[ROWS[holds] :] *= 0.02
        chain = self._chain

        def errors(joints: Floats) -> Floats:
            error = pose_error(chain.place(joints), tool.tolist(), rotation.tolist(), "rotation")[0]
            aside = chain.joint_positions(joints)[:, 1] * (0.2 if len(joints) > 6 else 0)
            return np.concatenate(
                [weights * error, aside, 0.02 * (joints - self._middle) / self._span]
            )

        fit = least_squares(errors, seed, bounds=(chain.lower, chain.upper), max_nfev=30)
        return np.asarray(fit.x)

    def _awkwardness(self, joints: Floats, rotation: Floats) -> float:
        """Low with the elbow up, the arm in one plane, and the joints far from their limits."""
        places = self._chain.joint_positions(joints) / self._length
        strain = np.mean(((joints - self._middle) / self._span) ** 2)
        askew = rotation_vector(self._chain.pose(joints)[:3, :3] @ rotation.T)[1]
        return float(np.abs(places[:, 1]).mean() - 2 * places[:, 2].mean() + strain + 0.1 * askew)

    def _fault(self, joints: Floats, margin: float = 0) -> str:
        """Why the arm cannot be there."""
        chain, mannequin = self._chain, self._mannequin
        room = np.minimum(joints - chain.lower, chain.upper - joints) - margin * self._span
        if room.min() < 0:
            at = room.argmin()
            limits = f"{chain.lower[at]:g} to {chain.upper[at]:g}"
            return f"{chain.names[at]} is outside its limits, {limits} (radians or metres)"
        self._pose(joints)
        lowest = -mannequin.extent(self._moving, np.array([0, 0, -1.0]))
        if min(lowest, chain.pose(joints)[2, 3]) < self.table_height:
            return "the arm is in the table"
        touching = (f"{a} touches {b}" for a, b in self._pairs if mannequin.touch(a, b))
        return next(touching, "")

    def _travel(self, stance: Stance, joints: Floats, *tools: Floats) -> Floats | None:
        """The joints after going to each place in turn, or None if the arm cannot."""
        for tool in tools:
            start = self._chain.pose(joints)[:3, 3]
            steps = math.ceil(math.dist(start, tool) / (0.08 * self._length) + 1e-9)
            try:
                for point in np.linspace(start, tool, steps + 1)[1:]:
                    joints = stance.solve(point, joints)
            except Unreachable:
                return None
            if self._fault(joints, _LIMIT_MARGIN / 2):
                return None
        return joints

    def _low(self, stance: Stance, joints: Floats) -> float:
        """Just above where the tool grasps. A slanted hand's corner is lower than its tool."""
        corners = self._hand.pads @ self._chain.pose(joints)[2, :3]
        return 0.02 if stance.holds != "position" else 0.02 - float(corners.min())

    def _works_at(self, stance: Stance, radius: float, bearings: tuple[float, ...]) -> bool:
        above = self._travel(stance, stance.home, self._place(radius, 0, _LIFT))
        if above is None:
            return False
        low = self._low(stance, above)
        return all(
            self._travel(
                stance,
                above,
                *(
                    self._place(radius, at * share, height)
                    for share, height in ((0.5, _LIFT), (1, _LIFT), (1, low))
                ),
            )
            is not None
            for at in bearings
        )

    def _reach(self, stance: Stance) -> Reach | None:
        """The widest ring of the table that the arm can go to from home, and grasp on."""
        radii = self._length * np.linspace(0.2, 1, _RINGS)
        works = [self._works_at(stance, radius, (FAN, -FAN)) for radius in radii]
        rings = [
            [radius for radius, _ in ring]
            for good, ring in itertools.groupby(zip(radii, works, strict=True), lambda p: p[1])
            if good
        ]
        ring = max(rings, key=len, default=[0.0])
        near, far = ring[0], ring[-1]
        if far - near < _NARROWEST * self._length:
            return None
        # Both edges are near a singularity or a limit, where an arm is slow.
        near, far = near + 0.08 * (far - near), far - 0.08 * (far - near)
        far = min(far, max(_FAR_ENOUGH, near + _WIDE_ENOUGH))
        return round(float(max(near, 0.55 * far)), 3), round(float(far), 3)

    def _worth(self, stance: Stance, reach: Reach) -> float:
        wide = self._works_at(stance, sum(reach) / 2, (_WIDE_BEARING, -_WIDE_BEARING))
        return (reach[1] - reach[0]) * (1 + wide)

    def _settle(self, stance: Stance, reach: Reach) -> Stance:
        """A home over the near part of the reach: high, so that it hides little from a camera,
        and with room to move on every side if it can be had."""
        near, far = reach
        heights = min(_HIGHEST_HOME, 0.5 * far) * np.array([1, 0.85, 0.7, 0.5, 0.3])
        sides = np.array([[1.0, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
        for room, height, out in itertools.product((_ELBOW_ROOM, 0.03), heights, (0.25, 0, 0.5)):
            tool = self._place(near + out * (far - near), 0, height)
            home = self._travel(stance, stance.home, tool)
            if home is None:
                continue
            held = stance.rotation if stance.holds == "rotation" else self._chain.pose(home)[:3, :3]
            moved = Stance(self._chain, home, held, stance.holds, self.table_height)
            roomy = all(self._travel(moved, home, to) is not None for to in tool + room * sides)
            if roomy and all(self._works_at(moved, radius, (FAN, -FAN)) for radius in reach):
                return moved
        return stance
