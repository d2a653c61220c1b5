"""A program that keeps a robot moving until it is ended. It needs no physics.

Its argument is the robot's settings, as JSON. A line on its input has it killed.
"""

import json
import os
import sys
import threading
import time
from contextlib import closing

import numpy as np

from twin import registry
from twin.control.robot import ArmState
from twin.settings.loading import load_settings
from twin.timing import STEP_SECONDS


def die_on_request():
    if sys.stdin.readline():
        os.kill(os.getpid(), 9)  # On Windows this is TerminateProcess, as in the Task Manager.


settings = load_settings({"robot": json.loads(sys.argv[1])}).robot
model = registry.load("robot", settings.name)(settings)
with closing(registry.load("driver", settings.name)(model, settings)) as robot:
    robot.enable()
    threading.Thread(target=die_on_request, daemon=True).start()
    goal = None if settings.name == "go1" else robot.read().joints
    while True:
        robot.read()
        if goal is None:
            robot.command((0.3, 0.0, 0.0))
        else:
            goal = goal + 0.2 * STEP_SECONDS * np.eye(len(goal))[0]
            robot.command(ArmState(goal, 0))
        time.sleep(STEP_SECONDS)
