"""Which servo turns which joint, and how its ticks map to the joint's angle."""

from dataclasses import dataclass

from hardware.ax18a.protocol import FULL_SCALE, TICK
from hardware.ax18a.settings import IDS, MIRROR_IDS, SIGNS, ZEROS, DriverSettings

JOINTS = tuple(IDS)
"""The arm's four, then the left and the right finger."""


@dataclass(frozen=True)
class Servo:
    id: int
    joint: str
    zero: int
    sign: int

    def angle(self, tick: int) -> float:
        return self.sign * (tick - self.zero) * TICK

    def tick(self, angle: float) -> int:
        # Rounded before the sign is applied, so that the servos of a pair never disagree.
        return self.zero + self.sign * round(angle / TICK)

    def __str__(self) -> str:
        return f"servo {self.id} ({self.joint})"


def servos_of(settings: DriverSettings) -> list[Servo]:
    """Every servo, joint by joint, with a mirrored one right after its leader."""
    wiring = settings.model_dump()
    servos = []
    for joint in JOINTS:
        leader = (IDS | wiring["ids"])[joint]
        if leader is None:
            continue
        zero = ZEROS[joint] + wiring["zero_offsets"].get(joint, 0)
        sign = (SIGNS | wiring["signs"])[joint]
        servos.append(Servo(leader, joint, zero, sign))
        mirror = (MIRROR_IDS | wiring["mirror_ids"]).get(joint)
        if mirror is not None:
            mirrored_zero = FULL_SCALE - zero + wiring["pair_offsets"].get(joint, 0)
            servos.append(Servo(mirror, joint, mirrored_zero, -sign))
    return servos
