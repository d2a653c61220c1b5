"""The Gen3's driver: the login, and a process of its own for the link."""

import getpass
import os
import sys
from contextlib import suppress
from ipaddress import ip_address

from hardware.kinova_gen3.link import KortexLink
from hardware.kinova_gen3.settings import EMULATOR_USER, PASSWORD_VARIABLE, DriverSettings
from hardware.remote_arm import RemoteArm, resolve_host
from twin.control.arm_model import ArmModel
from twin.errors import TwinError


class KortexDriver(RemoteArm):
    def __init__(self, model: ArmModel, settings: DriverSettings) -> None:
        host = resolve_host(settings.address, "the Gen3")
        if not settings.user:
            raise TwinError("Set robot.user to your account on the Gen3. There is no default.")
        emulated = settings.user == EMULATOR_USER and ip_address(host).is_loopback
        password = "" if emulated else _password(f"{settings.user} on {host}")
        super().__init__("Kortex client", KortexLink, model, settings, host, password)


def _password(account: str) -> str:
    if password := os.environ.get(PASSWORD_VARIABLE):
        return password
    if sys.stdin and sys.stdin.isatty():
        with suppress(EOFError):
            return getpass.getpass(f"Password of {account}: ")
    raise TwinError(
        f"The Gen3 needs the password of {account}. Put it in the environment variable "
        f"{PASSWORD_VARIABLE}, or run twin in a terminal to be asked."
    )
