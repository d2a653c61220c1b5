"""Sessions with the robot at rest, from which a wrapper gets its decoder and its surrogate."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

import numpy as np

from twin.agent import new_samples
from twin.decoding.factory import build_decoder, check_suits
from twin.decoding.interface import Decoder
from twin.environment import TwinEnv
from twin.paradigms.cued import Cued
from twin.paradigms.paradigm import Block
from twin.paradigms.recording import record
from twin.runs.assembly import as_performed, build_interpreter, mental_tasks, uncalibrated_decoder
from twin.runs.calibration import trial_at_rest
from twin.spaces import Observation
from twin.timing import Phase, to_steps
from twin.wrappers.surrogate import Stretch, Tape, state_of

# Long enough for the user to tire, and short enough for several days' drift to be on a tape.
_SESSION_TRIALS = 75
# Stands for the robot's turn after a cue, in which the decoder's window empties and the user rests.
_REST_SECONDS = 5


def calibrate(env: TwinEnv) -> Decoder:
    check_suits(env.settings.decoder.name, env.settings.scenario)
    if not env.settings.calibration.trials:
        return uncalibrated_decoder(env)
    decoder = build_decoder(env.settings.decoder)
    _begin_session(env, 0)
    script = env.eeg.script
    trials = env.settings.calibration.trials if script is None else len(script)
    recording = record(env.paradigm, env.eeg, trials, "calibration")
    decoder.fit([as_performed(env, recording)], mental_tasks(env))
    return decoder


def record_outputs(env: TwinEnv, decoder: Decoder, trials: int) -> Tape:
    """What the decoder says in so many trials that it was not fitted on, in several sessions."""
    stretches: list[Stretch] = []
    for session, done in enumerate(range(0, trials, _SESSION_TRIALS), start=1):
        _begin_session(env, session)
        # Calibration's protocol, but a recording draws its held-out trials and dictates none.
        env.eeg.begin_stage(calibrating=False)
        block = replace(Block.of(env.eeg, env.task.rng), script=None)
        env.task = type(env.task)(env.settings, block, env.model, env.rig.scene)
        stretches += _record_session(env, decoder, min(_SESSION_TRIALS, trials - done))
    return Tape(stretches)


def _record_session(env: TwinEnv, decoder: Decoder, trials: int) -> list[Stretch]:
    interpreter = build_interpreter(env, deepcopy(decoder))
    stretches: list[Stretch] = []
    for _ in range(trials):
        for observation in _trial_and_rest(env):
            predictions, _ = interpreter.step(
                new_samples(observation),
                bool(observation["eeg_valid"]),
                Phase(int(observation["phase"])),
            )
            before = stretches[-1].state if stretches else None
            if stretches:
                stretches[-1].steps.append(predictions)
            if (state := state_of(env.paradigm)) != before or not observation["eeg_valid"]:
                stretches.append(Stretch(before, state, interpreter.position))
    return stretches


def _begin_session(env: TwinEnv, number: int) -> None:
    # Not the user's seed itself: its episodes would repeat the noise that was trained on.
    seed = np.random.SeedSequence(env.settings.seed, spawn_key=(number,))
    env.start(int(seed.generate_state(1, np.uint64)[0]))
    env.begin_stage(calibrating=True)


def _trial_and_rest(env: TwinEnv) -> Iterator[Observation]:
    for observation, _ in trial_at_rest(env):
        yield observation
    for _ in range(to_steps(_REST_SECONDS) if isinstance(env.paradigm, Cued) else 0):
        env.cell.idle()
        eeg, new, valid = env.cell.feed.hand_over()
        yield {**observation, "eeg": eeg, "eeg_new": np.int64(new), "eeg_valid": np.int64(valid)}
