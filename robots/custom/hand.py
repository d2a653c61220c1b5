"""Measures an arm's end: where its tool is, which way it points, and how its fingers close."""

from dataclasses import dataclass, field

import numpy as np

from robots.custom.anatomy import Anatomy
from robots.custom.mannequin import Mannequin
from twin.arrays import Floats
from twin.errors import TwinError

# A tip link that is at most this far behind the fingertips lies between the fingers (m).
_BETWEEN_FINGERS = 0.03
# Lengths under this say nothing of a direction (m).
_SLIGHT = 0.005
# Fingers open no further than this from the middle (m), and splay no more than this (rad).
_WIDEST, _MOST_SPLAY = 0.07, 0.5
# In newtons: between pads that stay parallel, and between those that would squeeze things out.
_PINCH, _SCISSOR_PINCH = 5.0, 1.5
_SAMPLES = 81


@dataclass(frozen=True)
class Hand:
    """Vectors are in the tip link's frame."""

    tool: Floats
    axes: Floats
    """Columns: the line along which the fingers close, the palm's normal, and where it points."""
    overhang: float
    opened: tuple[float, ...] = ()
    closed: tuple[float, ...] = ()
    opening: float = 0.0
    finger_length: float = 0.0
    effort: float = 0.0
    pads: Floats = field(default_factory=lambda: np.zeros((1, 3)))
    """The corners of the closed fingers, from the tool."""


class HandGauge:
    def __init__(self, anatomy: Anatomy, mannequin: Mannequin) -> None:
        self._anatomy, self._robot, self._mannequin = anatomy, anatomy.robot, mannequin
        self._tip = mannequin.frame(anatomy.tip)
        self._to_tip = np.linalg.inv(self._tip)
        self._wrist = self._robot.joints[anatomy.joints[-1]]
        self._links = self._robot.links_from(self._wrist.child)
        self._boxes = {
            link: mannequin.corners(link) for link in self._links if self._robot.links[link].solid
        }

    def measure(self) -> Hand:
        return self._gripper() if self._anatomy.fingers else self._bare()

    def _frame(self, link: str) -> Floats:
        return self._to_tip @ self._mannequin.frame(link)

    def _corners(self, links: list[str]) -> Floats:
        frames = {link: self._frame(link) for link in links}
        return np.vstack([self._boxes[n] @ at[:3, :3].T + at[:3, 3] for n, at in frames.items()])

    def _extent(self, links: list[str], direction: Floats) -> float:
        outward = self._tip[:3, :3] @ direction
        return self._mannequin.extent(links, outward) - float(outward @ self._tip[:3, 3])

    def _bare(self) -> Hand:
        wrist = self._frame(self._wrist.child)
        axis, pointing = wrist[:3, :3] @ self._wrist.axis, -wrist[:3, 3]
        if np.linalg.norm(pointing) < _SLIGHT:
            # The tip is the last joint's own link: a long one on a hinge, or else a flange.
            middle = self._corners([*self._boxes]).mean(0) if self._boxes else np.zeros(3)
            aside = np.linalg.norm(np.cross(middle, axis))
            before = self._frame(self._robot.joints[self._anatomy.joints[-2]].child)[:3, 3]
            hinged = aside > max(3 * _SLIGHT, abs(middle @ axis))
            pointing = middle if hinged else axis * (-1 if axis @ (middle - before) < 0 else 1)
        forward = _nearest_axis(pointing)
        face = self._extent([self._anatomy.tip], forward) if self._anatomy.tip in self._boxes else 0
        overhang = max(self._extent(self._links, forward) - face, 0)
        return Hand(face * forward, _axes(np.roll(np.abs(forward), 1), forward), overhang)

    def _set(self, leaders: dict[str, float]) -> tuple[float, ...]:
        positions = {
            finger.name: finger.multiplier * leaders[finger.leader] + finger.offset
            for finger in self._anatomy.fingers
            if finger.leader in leaders
        }
        self._mannequin.pose(positions)
        return tuple(positions.values())

    def _gripper(self) -> Hand:
        joints, fingers = self._robot.joints, self._anatomy.fingers
        links = [link for link in self._anatomy.finger_links if link in self._boxes]
        leaders = {finger.leader: joints[finger.leader] for finger in fingers}
        self._set({name: min(max(0, at.lower), at.upper) for name, at in leaders.items()})
        if not links:
            raise TwinError(f"In {self._robot.path}, the fingers have no shapes to grasp with.")
        forward = _nearest_axis(
            self._corners(links).mean(0) - self._frame(self._wrist.child)[:3, 3]
        )
        pads = self._foremost(links, forward)
        strokes = {name: self._stroke(name, forward, len(pads) == 1) for name in leaders}
        across = next(iter(strokes.values()))[2]

        opened = self._set({name: stroke[0] for name, stroke in strokes.items()})
        apart, turned = self._corners(pads), self._frame(pads[0])[:3, :3]
        sides = [self._corners([pad]).mean(0) @ across for pad in pads]
        inner = [-self._extent([p], -np.sign(s) * across) for p, s in zip(pads, sides, strict=True)]
        length = self._extent(links, forward)
        closed = self._set({name: stroke[1] for name, stroke in strokes.items()})
        together, length = self._corners(pads), max(length, self._extent(links, forward))

        palm = [link for link in self._boxes if link not in links]
        tool = np.zeros(3)
        if not -0.001 < length < _BETWEEN_FINGERS:
            middle = together.mean(0) if len(pads) > 1 else tool
            tool = middle + (length - middle @ forward) * forward
        parallel = np.allclose(turned, self._frame(pads[0])[:3, :3], atol=0.05)
        # By virtual work: the joints' efforts over their strokes equal the pinch over the pads'.
        travel = len(pads) * np.abs((apart - together) @ across).reshape(-1, 8).max(1).mean()
        work = (_PINCH if parallel else _SCISSOR_PINCH) * travel
        effort = work / np.abs(np.subtract(opened, closed)).sum()
        return Hand(
            tool,
            _axes(across, forward),
            max(length - float(tool @ forward), 0),
            opened,
            closed,
            2 * max(min(inner), _SLIGHT),
            min(max(length - self._extent(palm, forward), _BETWEEN_FINGERS), _WIDEST),
            min(effort, *(joints[name].effort for name in leaders)),
            together - tool,
        )

    def _foremost(self, links: list[str], forward: Floats) -> list[str]:
        lengths = {link: self._extent([link], forward) for link in links}
        return [link for link in links if lengths[link] > max(lengths.values()) - _SLIGHT]

    def _stroke(self, leader: str, forward: Floats, alone: bool) -> tuple[float, float, Floats]:
        """A driven joint's open and closed positions, and the line along which its pad moves."""
        robot, joint = self._robot, self._robot.joints[leader]
        firsts = [robot.joints[f.name].child for f in self._anatomy.fingers if f.leader == leader]
        links = [
            link for first in firsts for link in robot.links_from(first) if link in self._boxes
        ]
        positions = np.linspace(joint.lower, joint.upper, _SAMPLES)
        rest = int(np.abs(positions).argmin())
        pad = self._foremost(links, forward)[:1] if links else []
        path, turns = [], []
        for position in positions if pad else ():
            self._set({leader: position})
            path.append(self._corners(pad).mean(0))
            turns.append(self._frame(pad[0])[:3, :3])
        self._set({leader: positions[rest]})
        flat = np.reshape(path, (-1, 3)) @ (np.eye(3) - np.outer(forward, forward))
        if not pad or np.ptp(flat, axis=0).max() < 0.001:
            raise TwinError(
                f"robot.fingers: joint {leader!r} of {robot.path} closes no finger towards the "
                "tool. Name only the joints that open and close the gripper."
            )
        across = np.linalg.svd(flat - flat.mean(0), full_matrices=False)[2][0]
        out = flat @ across
        side = out[rest] if abs(out[rest]) > 0.001 else out[np.abs(out).argmax()]
        out *= np.sign(side)
        # It closes until it is at the middle, or on towards a fixed jaw, and opens the other way.
        least = -_WIDEST if alone else -1e-6
        step = 1 if out[min(rest + 1, _SAMPLES - 1)] > out[max(rest - 1, 0)] else -1
        shut = rest
        while 0 <= shut - step < _SAMPLES and least < out[shut - step] < out[shut]:
            shut -= step
        wide = shut
        while 0 <= wide + step < _SAMPLES and out[wide] < out[wide + step]:
            splay = np.arccos(min((np.trace(turns[wide].T @ turns[shut]) - 1) / 2, 1))
            if wide != shut and (out[wide] > _WIDEST or splay > _MOST_SPLAY):
                break
            wide += step
        return float(positions[wide]), float(positions[shut]), across


def _nearest_axis(vector: Floats) -> Floats:
    index = np.abs(vector).argmax()
    return np.asarray(np.eye(3)[index] * (-1 if vector[index] < 0 else 1))


def _axes(across: Floats, forward: Floats) -> Floats:
    return np.column_stack([across, np.cross(forward, across), forward])
