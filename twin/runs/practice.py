"""Practice trials, which leave no trace in the block that they come before."""

from dataclasses import dataclass
from pathlib import Path

from twin.agent import Agent
from twin.decoding.interface import Decoder
from twin.decoding.storage import load_decoder
from twin.environment import TwinEnv
from twin.paradigms.trial import Trial
from twin.runs import assembly
from twin.tasks.task import Task


@dataclass
class Practice:
    task: Task[Trial]
    agent: Agent | None
    """None before calibration, where the robot rests."""
    left: int


def understudy(env: TwinEnv, decoder: Decoder | None, saved_in: Path) -> Agent:
    """An agent like the run's. Decoders and controllers adapt in use, so it shares neither."""
    interpreter = None
    if decoder:
        copy, _ = load_decoder(saved_in, decoder.settings.name)
        interpreter = assembly.build_interpreter(env, copy)
    controller = assembly.build_controller(env)
    return Agent(interpreter, controller, env.choices, env.settings.task.mapping)
