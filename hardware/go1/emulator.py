"""The Go1's sport controller on loopback, over the simulated body.

As the real one is assumed to, it keeps its last velocity when commands stop.
"""

import math
import select
import socket
from contextlib import suppress

from hardware.go1 import protocol
from hardware.go1.protocol import BadPacket, HighCmd, HighState, Mode
from hardware.go1.settings import DriverSettings
from robots.go1.body import SimGo1
from robots.go1.model import LEAST_SPEED
from twin.control.base import STILL
from twin.errors import unknown_name
from twin.sim.bullet import pybullet

FAULTS = (
    "none",
    "silent",
    "link_lost",
    "corrupt",
    "zeros",
    "low_battery",
    "tilted",
    "dead_band",
    "plain",
)


class Go1Emulator:
    address = "127.0.0.1"

    def __init__(self, body: SimGo1, settings: DriverSettings) -> None:
        self._body, self._fault = body, "none"
        self.obeying = HighCmd()
        """The last valid command."""
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((self.address, 0))
        self._socket.setblocking(False)
        self.driver_settings = {"port": self._socket.getsockname()[1]}

    def inject(self, fault: str) -> None:
        """One at a time; docs/go1.md describes them."""
        if fault not in FAULTS:
            raise unknown_name("fault of the Go1:", fault, FAULTS)
        self._fault = fault

    def poll(self, timeout: float) -> None:
        select.select([self._socket], [], [], timeout)
        while True:
            try:
                packet, client = self._socket.recvfrom(2048)
            except BlockingIOError:
                return
            if self._fault == "link_lost":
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
            battery=8 if self._fault == "low_battery" else round(100 * body.battery),
            mode=self.obeying.mode,
            gait=self.obeying.gait,
            position=(*body.pose[:2], body.height),
            height=body.height,
            velocity=body.velocity[:2],
            yaw_rate=body.velocity[2],
            ranges=body.ranges,
        )
        if self._fault == "zeros":
            state = HighState(quaternion=(0.0,) * 4)
        packet = protocol.encode_state(state, masked=self._fault != "plain")
        return packet[:-1] + bytes([packet[-1] ^ 1]) if self._fault == "corrupt" else packet

    def close(self) -> None:
        self._socket.close()
