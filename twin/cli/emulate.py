"""twin emulate"""

import sys
import time
from contextlib import closing, suppress

from twin import registry, system
from twin.cli.arguments import Arguments
from twin.errors import TwinError
from twin.settings.drivers import emulator_of
from twin.settings.loading import load_settings
from twin.shell import command_line


def main(arguments: Arguments) -> int:
    names = [name for name in registry.entries("robot") if name in registry.entries("driver")]
    robot = arguments.only_word(f"robot ({', '.join(names)}, or FILE.urdf with robot.driver=ros2)")
    if robot in registry.entries("driver") and robot not in names:
        raise TwinError(f"Name the arm too: twin emulate ROBOT robot.driver={robot}")
    if registry.is_robot_file(robot) and not {"robot.driver", "scenario"} & {*arguments.settings}:
        registry.entry("driver", robot)  # Says that it needs one.
    given = {"scenario": registry.entry("robot", robot)["scenario"], **arguments.settings}
    settings = load_settings(given | {"robot": robot})
    emulator_of(settings.robot)
    from twin.backends.emulation import Emulation

    has_camera = registry.load("scenario", settings.scenario, "task").has_camera
    with (
        suppress(KeyboardInterrupt),
        system.termination_as_interrupt(),
        closing(Emulation(settings, has_camera)) as emulation,
    ):
        reach = [
            f"robot.{key}={','.join(value) if isinstance(value, tuple) else value}"
            for key, value in emulation.robot_settings.items()
        ]
        if has_camera:
            reach.append(f"camera.address={emulation.camera_address}")
        print(*reach, sep="\n", flush=True)
        served = {word.partition("=")[0] for word in reach}
        line = [
            f"{k}={value}" for k, value in (given | {"robot": robot}).items() if k not in served
        ]
        print(
            "Serving until Ctrl-C. In another terminal:\n  twin run",
            command_line([*line, "--backend", "real", *reach, "eeg=synthetic", "decoder=oracle"]),
            file=sys.stderr,
        )
        while True:
            emulation.refresh()
            time.sleep(0.2)
    return 0
