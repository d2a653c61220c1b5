"""Writing to the serial port when the computer, or the port, is held up."""

import os
import time
from contextlib import closing

import pytest

pytest.importorskip("dynamixel_sdk")

from hardware.ax18a.bus import Bus
from hardware.ax18a.protocol import Register
from twin.errors import DeviceFault

TORQUE_OFF = (Register.TORQUE_ENABLE, {2: b"\x00", 3: b"\x00"})


@pytest.fixture
def wire():
    """A bus on a pty, and the far end, which only the test reads."""
    far, near = os.openpty()
    with closing(Bus(os.ttyname(near), 1_000_000)) as bus:
        yield bus, far
    os.close(far)
    os.close(near)


def test_a_stall_during_a_write_is_not_taken_for_a_lost_port(wire, monkeypatch):
    bus, far = wire
    write = os.write

    def stalling(descriptor, data):
        written = write(descriptor, data)
        time.sleep(0.3)
        return written

    with monkeypatch.context() as patch:
        patch.setattr(os, "write", stalling)
        bus.sync_write(*TORQUE_OFF)
    assert os.read(far, 100) == bytes.fromhex("fffffe08831801 0200 0300 58")


def test_a_port_that_takes_no_more_bytes_is_a_fault_each_time(wire):
    bus, _ = wire
    for _ in range(3):
        with pytest.raises(DeviceFault, match="USB cable"):
            for _ in range(100_000):
                bus.sync_write(*TORQUE_OFF)
