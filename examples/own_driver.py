"""A driver of your own, for an arm whose controller takes lines of text over TCP.

    python examples/own_driver.py

checks it against a pretend arm on this computer. With a real one, the run would be:

    twin run scenario=center_out robot=arm.urdf real \\
        robot.driver=examples/own_driver.py robot.address=HOST:PORT robot.options.timeout=0.3
"""

import socket
import threading
from contextlib import suppress

import numpy as np

import twin


class TextArm(twin.ArmDriver):
    """The controller speaks degrees and percent. It goes to each goal, and stays there."""

    def __init__(self, address, joints, timeout=0.4):
        host, _, port = address.rpartition(":")
        try:
            self.link = socket.create_connection((host, int(port)), timeout)
        except (OSError, ValueError) as error:
            raise twin.TwinError(f"No arm answers at {address} (HOST:PORT): {error}") from None
        self.answers = self.link.makefile(encoding="ascii")

    def ask(self, line):
        try:
            self.link.sendall(f"{line}\n".encode())
            answer = self.answers.readline()
        except OSError as error:
            raise twin.DeviceFault(f"The arm does not answer: {error}") from None
        if not answer.endswith("\n"):
            raise twin.DeviceFault("The arm has closed the connection.")
        return answer

    def read(self):
        *degrees, percent = map(float, self.ask("WHERE").split())
        return twin.ArmState(np.radians(degrees), percent / 100)

    def command(self, command):
        numbers = [*np.degrees(command.joints), 100 * command.gripper]
        self.ask("GO " + " ".join(f"{number:.4f}" for number in numbers))

    def hold(self):
        with suppress(twin.DeviceFault):  # Without a link, it stands at its last goal anyway.
            self.ask("STOP")

    def close(self):
        self.answers.close()
        self.link.close()


class PretendArm:
    """Stands in for that controller. Its joints are always at their goals."""

    def __init__(self, degrees):
        self.pose, self.unplugged = [*degrees, 0.0], False
        self.server = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.server.getsockname()[1]}"
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        with self.server, self.server.accept()[0] as link, suppress(OSError):
            for line in link.makefile(encoding="ascii"):
                verb, *numbers = line.split()
                if self.unplugged:
                    continue
                if verb == "GO":
                    self.pose = [float(number) for number in numbers]
                link.sendall(f"{' '.join(map(str, self.pose))}\n".encode())

    def unplug(self):
        self.unplugged = True


def main():
    arm = PretendArm([0, 30, 0, -80, 0, 70, 0])
    return twin.check_driver(
        "kuka_iiwa7",
        driver=__file__,
        address=arm.address,
        move=True,
        cut_link=arm.unplug,
        true_joints=lambda: np.radians(arm.pose[:-1]),
    )


if __name__ == "__main__":
    print(*main(), sep="\n")
