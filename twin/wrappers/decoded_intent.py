"""An environment that does its own decoding."""

import secrets
from copy import deepcopy
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium import spaces

from twin.agent import Agent
from twin.arrays import Floats, one_thread
from twin.control.controller import Belief, Controller
from twin.environment import TwinEnv
from twin.errors import TwinError
from twin.runs import assembly
from twin.spaces import Action, Named, Observation
from twin.wrappers import rehearsal
from twin.wrappers.surrogate import SegmentPool, Surrogate, state_of

_EEG_KEYS = ("eeg", "eeg_new", "eeg_valid")
_USUAL_TRIALS, _FEWEST_TRIALS, _MOST_TRIALS = 300, 12, 10_000


class DecodedIntent(gymnasium.Wrapper[Named, Action, Observation, Action]):
    """Replaces the EEG by `probabilities`, `decision` and `decision_new`.

    The decoder and the decision rule are those of the environment's settings. Without
    `decoder.load`, the wrapper calibrates as it is built. An action with no `choice` takes the
    rule's.

    `surrogate=True` fits a model to the decoder's outputs, and from then on neither generates nor
    decodes EEG. A number instead of True says on how many trials it is fitted.
    """

    env: gymnasium.Env[Observation, Action]  # type: ignore[assignment]

    def __init__(self, env: gymnasium.Env[Any, Any], *, surrogate: bool | int = False) -> None:
        seen, core = env.observation_space, env.unwrapped
        if not (
            isinstance(core, TwinEnv)
            and isinstance(seen, spaces.Dict)
            and isinstance(env.action_space, spaces.Dict)
            and "eeg" in seen.spaces
        ):
            raise TwinError(
                "DecodedIntent wraps one of twin's environments, before other wrappers."
            )
        trials = _USUAL_TRIALS if surrogate is True else surrogate
        _check(core, trials)
        super().__init__(env)
        self._core, self._started = core, False
        self._pool: SegmentPool | None = None
        with one_thread():
            self._decoder = assembly.open_decoder(core)[0]
            if assembly.needs_calibration(core.settings):
                rehearsal.calibrate(core, self._decoder)
            if trials:
                self._pool = rehearsal.record_outputs(core, self._decoder, trials)
                core.cell.feed.muted = True
        self.observation_space = spaces.Dict(
            {name: space for name, space in seen.items() if name not in _EEG_KEYS},
            probabilities=spaces.Box(0, 1, (len(core.classes),), np.float32),
            decision=spaces.Discrete(len(core.classes) + 1),
            decision_new=spaces.Discrete(2),
        )

    @property
    def belief(self) -> Belief:
        """What a run would give a `twin.Controller` with the last observation."""
        return self._agent.belief

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Named, Named]:
        if seed is None and not self._started:
            given = "seed" in self._core.settings.model_fields_set
            seed = self._core.settings.seed if given else secrets.randbits(63)
        observation, info = self.env.reset(seed=seed, options=options)
        if seed is not None:
            self._agent, self._started = self._new_agent(), True
        self._agent.begin_trial()
        return self._decode(observation), info

    def _new_agent(self) -> Agent:
        core = self._core
        # A copy, because a decoder follows drift, and one seed must give one result.
        interpreter = assembly.build_interpreter(core, deepcopy(self._decoder))
        if self._pool:
            state, rng = lambda: state_of(core.paradigm), core.np_random.spawn(1)[0]
            interpreter = Surrogate(interpreter, core.eeg.sfreq, self._pool, state, rng)
        bystander = _Bystander(core.model, core.settings)
        return Agent(interpreter, bystander, core.choices, core.settings.task.mapping)

    def step(self, action: Action) -> tuple[Named, SupportsFloat, bool, bool, Named]:
        if not self._started:
            raise TwinError("No trial is running. Call reset() first.")
        if isinstance(action, dict):  # Anything else is for the environment to refuse.
            action = {"choice": self._choice, **action}
        observation, reward, ended, late, info = self.env.step(action)
        return self._decode(observation), reward, ended, late, info

    def _decode(self, observation: Observation) -> Named:
        agent, classes = self._agent, self._core.classes
        decisions = agent.belief.decisions
        self._choice = agent.act(observation, agent.listen(observation))["choice"]
        belief = agent.belief
        unknown = 0 if belief.probabilities else 1 / len(classes)
        probabilities = [belief.probabilities.get(name, unknown) for name in classes]
        decoded = {name: value for name, value in observation.items() if name not in _EEG_KEYS}
        return decoded | {
            "probabilities": np.array(probabilities, np.float32),
            "decision": np.int64(self._core.choices.index(belief.choice)),
            "decision_new": np.int64(belief.decisions != decisions),
        }


class _Bystander(Controller):
    """Fills the agent's seat for a controller: the motion is the wrapper's user's."""

    def act(self, observation: Observation, belief: Belief) -> Floats:
        return np.empty(0)


def _check(env: TwinEnv, trials: int) -> None:
    settings = env.settings
    if settings.decoder.name == "oracle":
        raise TwinError(
            "decoder=oracle would put the true intent into the observation. Choose a decoder "
            "that reads EEG, or read info['ideal_choice'] yourself."
        )
    if settings.calibration.refresh:
        raise TwinError("Refresh a calibration with `twin run`, and name that run in decoder.load.")
    simulated = settings.backend == "sim" and not env.eeg.live
    if not simulated and assembly.needs_calibration(settings):
        raise TwinError(
            "The wrapper calibrates in simulation only. Calibrate with `twin run`, and name that "
            "run's folder in decoder.load."
        )
    if trials is False:
        return
    if not (isinstance(trials, int | np.integer) and _FEWEST_TRIALS <= trials <= _MOST_TRIALS):
        raise TwinError(
            f"surrogate is True, False or a number of trials from {_FEWEST_TRIALS} to "
            f"{_MOST_TRIALS}, not {trials!r}."
        )
    if not simulated or (settings.eeg.files and settings.eeg.mode == "playback"):
        raise TwinError(
            "A surrogate stands in for a simulated user's EEG. Use the sim backend, with "
            "synthetic EEG or with eeg.mode=resample."
        )
