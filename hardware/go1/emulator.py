"""The Go1's sport controller on loopback, over the simulated body.

It serves the first address and port that it hears from, and no other. As the real one is assumed
to, it keeps its last velocity when commands stop, and the remote does not override a client.
"""

import math
import socket
from contextlib import suppress

from hardware.go1 import protocol
from hardware.go1.protocol import BadPacket, HighCmd, HighState, Mode
from hardware.go1.settings import SIDES, DriverSettings
from robots.go1.body import SimGo1
from robots.go1.model import LEAST_SPEED
from twin import system
from twin.bullet import pybullet
from twin.control.base import STILL
from twin.errors import unknown_name

FAULTS = (
    "none",
    "silent",
    "link_lost",
    "corrupt",
    "zeros",
    "low_battery",
    "no_battery",
    "tilted",
    "button",
    "stick",
    "other_ranges",
    "dead_band",
    "plain",
)
# A wall close on the right, from sensors in the order ahead, right, behind, left.
_OTHER_RANGES = (2.0, 0.2, 1.5, 1.0)


class Go1Emulator:
    address = "127.0.0.1"

    def __init__(self, body: SimGo1, settings: DriverSettings) -> None:
        self._body, self._fault = body, "none"
        self.obeying = HighCmd()
        """The last valid command."""
        self._client: tuple[str, int] | None = None
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((self.address, 0))
        self._socket.setblocking(False)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as free:
            free.bind((self.address, 0))
            self.driver_settings = {
                "port": self._socket.getsockname()[1],
                "local_port": free.getsockname()[1],
                "range_order": ",".join(SIDES),
            }

    def inject(self, fault: str) -> None:
        """One at a time; docs/go1.md describes them."""
        if fault not in FAULTS:
            raise unknown_name("fault of the Go1:", fault, FAULTS)
        self._fault = fault

    def poll(self, timeout: float) -> None:
        system.readable([self._socket], timeout)
        while True:
            try:
                packet, client = self._socket.recvfrom(2048)
            except BlockingIOError:
                return
            except ConnectionResetError:  # Windows' news that an earlier answer found nobody.
                continue
            self._client = self._client or client
            if self._fault == "link_lost" or client != self._client:
                continue
            with suppress(BadPacket):
                self._obey(protocol.decode_command(packet))
                if self._fault != "silent":
                    self._socket.sendto(self._answer(), client)

    def _obey(self, command: HighCmd) -> None:
        """It walks in mode 2, and stands in every other."""
        self.obeying = command
        velocity = command.velocity if command.mode == Mode.WALK else STILL
        too_slow = math.hypot(*velocity[:2]) < 0.99 * LEAST_SPEED and not velocity[2]
        if self._fault == "dead_band" and too_slow and not self._body.trot.stepping:
            velocity = STILL
        self._body.command(velocity)

    def _answer(self) -> bytes:
        body = self._body.read()
        attitude = (0.7 if self._fault == "tilted" else body.tilt[0], body.tilt[1], body.pose[2])
        x, y, z, w = pybullet.getQuaternionFromEuler(attitude)
        state = HighState(
            quaternion=(w, x, y, z),
            attitude=attitude,
            joints=tuple(body.joints.tolist()),
            battery={"low_battery": 8, "no_battery": None}.get(self._fault, 100),
            mode=self.obeying.mode,
            gait=self.obeying.gait,
            position=(*body.pose[:2], body.height),
            height=body.height,
            velocity=body.velocity[:2],
            yaw_rate=body.velocity[2],
            ranges=_OTHER_RANGES if self._fault == "other_ranges" else body.ranges,
            buttons=0x200 * (self._fault == "button"),
            sticks=(0.02, 0.0, 0.0, -0.8 if self._fault == "stick" else -0.03),
        )
        if self._fault == "zeros":
            state = HighState(quaternion=(0.0,) * 4)
        packet = protocol.encode_state(state, masked=self._fault != "plain")
        return packet[:-1] + bytes([packet[-1] ^ 1]) if self._fault == "corrupt" else packet

    def close(self) -> None:
        self._socket.close()
