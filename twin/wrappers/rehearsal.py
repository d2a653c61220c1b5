"""Sessions with no robot, from which a wrapper gets its decoder and its surrogate."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.decoding.interface import Decoder
from twin.eeg.source import EEGSource
from twin.environment import TwinEnv
from twin.paradigms.cued import Cued
from twin.paradigms.paradigm import BLANK, Block, Paradigm
from twin.paradigms.recording import record, unattended
from twin.runs.assembly import as_performed, build_interpreter, mental_tasks
from twin.timing import samples_until, to_steps
from twin.wrappers.surrogate import Segment, SegmentPool, state_of

# Long enough for the user to tire, and short enough for a pool to hold several days' drift.
_SESSION_TRIALS = 75
# Stands for the robot's turn after a cue, in which the decoder's window empties and the user rests.
_REST_SECONDS = 5


def calibrate(env: TwinEnv, decoder: Decoder) -> None:
    _begin_session(env, 0)
    trials = env.settings.calibration.trials if env.eeg.script is None else len(env.eeg.script)
    recording = record(env.paradigm, env.eeg, trials, "calibration")
    decoder.fit([as_performed(env, recording)], mental_tasks(env))


def record_outputs(env: TwinEnv, decoder: Decoder, trials: int) -> SegmentPool:
    """What the decoder says in so many trials that it was not fitted on, in several sessions."""
    segments: list[Segment] = []
    for session, done in enumerate(range(0, trials, _SESSION_TRIALS), start=1):
        _begin_session(env, session)
        # Calibration's protocol, but a recording draws its held-out trials and dictates none.
        env.eeg.begin_stage(calibrating=False)
        block = replace(Block.of(env.eeg, env.paradigm.rng), script=None)
        paradigm = env.task_type(env.settings, block, env.model, env.rig.scene).paradigm
        interpreter, before = build_interpreter(env, deepcopy(decoder)), None
        for samples, valid in _steps(paradigm, env.eeg, min(_SESSION_TRIALS, trials - done)):
            predictions, _ = interpreter.step(samples, valid, paradigm.phase)
            if before:
                segments[-1].steps.append(predictions)
            if (state := state_of(paradigm)) != before or not valid:
                segments.append(Segment(before, state, interpreter.position))
            before = state
    return SegmentPool(segments)


def _begin_session(env: TwinEnv, number: int) -> None:
    # Not the user's seed itself: its episodes would repeat the noise that was trained on.
    seed = np.random.SeedSequence(env.settings.seed, spawn_key=(number,))
    env.start(int(seed.generate_state(1, np.uint64)[0]))
    env.begin_stage(calibrating=True)


def _steps(
    paradigm: Paradigm[object], eeg: EEGSource, trials: int
) -> Iterator[tuple[Floats, bool]]:
    seconds = min(_REST_SECONDS, paradigm.timing.time_limit) if isinstance(paradigm, Cued) else 0
    steps = range(to_steps(seconds) + 1)
    rest = np.diff([samples_until(step, eeg.sfreq) for step in steps]).tolist()
    for _ in range(trials):
        yield from ((step.samples, step.follows_on) for step in unattended(paradigm, eeg))
        for due in rest:
            chunk = eeg.read(due, BLANK)
            yield chunk.samples, not chunk.after_gap
