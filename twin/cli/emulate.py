"""twin emulate"""

import sys
import time
from contextlib import closing, suppress

from twin import registry, system
from twin.cli.arguments import Arguments
from twin.settings.loading import load_settings
from twin.shell import command_line


def main(arguments: Arguments) -> int:
    robot = arguments.only_word(f"robot ({', '.join(registry.entries('driver'))})")
    if registry.is_robot_file(robot):
        registry.entry("driver", robot)  # Says that there is none.
    given = {"scenario": registry.entry("robot", robot)["scenario"], **arguments.settings}
    settings = load_settings(given | {"robot": robot})
    from twin.backends.emulation import Emulation

    has_camera = registry.load("scenario", settings.scenario, "task").has_camera
    with (
        suppress(KeyboardInterrupt),
        system.termination_as_interrupt(),
        closing(Emulation(settings, has_camera)) as emulation,
    ):
        reach = [f"robot.{key}={value}" for key, value in emulation.robot_settings.items()]
        if has_camera:
            reach.append(f"camera.address={emulation.camera_address}")
        print(*reach, sep="\n", flush=True)
        line = [f"{key}={value}" for key, value in (given | {"robot": robot}).items()]
        print(
            "Serving until Ctrl-C. In another terminal:\n  twin run",
            command_line([*line, "--backend", "real", *reach, "eeg=synthetic", "decoder=oracle"]),
            file=sys.stderr,
        )
        while True:
            emulation.refresh()
            time.sleep(0.2)
    return 0
