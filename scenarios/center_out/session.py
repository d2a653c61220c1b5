"""Records a virtual subject through the calibration protocol, with no robot."""

from typing import cast

import numpy as np

from scenarios.center_out import plane
from scenarios.center_out.protocol import Reaching
from scenarios.center_out.settings import CenterOutSettings
from twin.backends.rig import build_model
from twin.control.arm_model import ArmModel
from twin.eeg.recording import Recording
from twin.paradigms.hands import HandsOnly
from twin.paradigms.paradigm import Block
from twin.paradigms.recording import record
from twin.settings.model import Settings
from twin.subjects.source import SyntheticEEG


def record_reaches(settings: Settings, trials: int) -> Recording:
    """Each event starts at the hand's onset, and is labelled with its goal."""
    eeg = SyntheticEEG(settings, plane.CLASSES)
    block = Block.of(eeg, np.random.default_rng(settings.seed))
    rest = plane.resting_hands(cast(ArmModel, build_model(settings)))
    paradigm = Reaching(cast(CenterOutSettings, settings), block, HandsOnly(), rest)
    return record(paradigm, eeg, trials, f"virtual subject {settings.subject.name}")
