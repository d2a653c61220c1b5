"""An OpenBCI Cyton and its dongle on a pty, after OpenBCI's description of the data format."""

import os
import select
import threading
import time
import tty

import numpy as np

MICROVOLTS_A_COUNT = 4.5e6 / 24 / (2**23 - 1)
OFFSET_UV = -31_000
WELCOME = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\nFirmware: v3.1.2\n$$$"
OFF = b"Failure: Communications timeout - Device failed to poll Host$$$"


class Cyton:
    """Sends `signal(sample number)` µV on a large offset, in bursts that cut through packets."""

    def __init__(self, signal, switched_on=True):
        self.signal, self.switched_on = signal, switched_on
        self.silent, self.to_lose, self.streaming = False, 0, False
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.port, self._done = os.ttyname(self._theirs), threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def _serve(self):
        start, taken, unsent, rng = 0.0, 0, b"", np.random.default_rng(0)
        while not self._done.is_set():
            asked = select.select([self._ours], [], [], rng.uniform(0.005, 0.06))[0]
            for order in os.read(self._ours, 64).decode() if asked else "":
                if not self.switched_on:
                    os.write(self._ours, OFF)
                elif order in "vd":
                    os.write(self._ours, WELCOME if order == "v" else b"updating channel$$$")
                else:
                    self.streaming, start, taken = order == "b", time.monotonic(), 0
            while self.streaming and taken < (time.monotonic() - start) * 250:
                if self.to_lose:
                    self.to_lose -= 1
                elif not self.silent:
                    unsent += self._packet(taken)
                taken += 1
            if len(unsent) > 33 and select.select([], [self._ours], [], 0)[1]:
                unsent = unsent[os.write(self._ours, unsent[: -rng.integers(1, 33)]) :]

    def _packet(self, number):
        microvolts = np.broadcast_to(self.signal(number), 8) + OFFSET_UV
        counts = [round(value / MICROVOLTS_A_COUNT) for value in microvolts]
        values = b"".join(count.to_bytes(3, "big", signed=True) for count in counts)
        return bytes([0xA0, number % 256]) + values + bytes(6) + b"\xc0"

    def close(self):
        if not self._done.is_set():
            self._done.set()
            self._thread.join()
            os.close(self._ours)
            os.close(self._theirs)
