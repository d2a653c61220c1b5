"""An environment in the form that reinforcement-learning libraries expect."""

from collections.abc import Iterator, Mapping
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium import spaces

from twin.arrays import Floats
from twin.environment import TwinEnv
from twin.errors import SafetyStop, TwinError
from twin.spaces import Action, Named

# For so long, `gymnasium.make`'s checker warns of observations that share memory.
_CHECKED_STEPS = 2


class MotionOnly(gymnasium.Wrapper[Named, Floats, Named, Action]):
    """The action is the `motion` Box alone, and the observation a Dict with no nesting.

    The camera's picture is left out unless `image` is set. In simulation a safety stop ends the
    episode, with its reason in `info["safety_stop"]`, and the next `reset()` starts afresh.
    """

    env: gymnasium.Env[Named, Action]  # type: ignore[assignment]

    def __init__(self, env: gymnasium.Env[Any, Any], *, image: bool = False) -> None:
        seen, actions = env.observation_space, env.action_space
        if not (
            isinstance(env.unwrapped, TwinEnv)
            and isinstance(seen, spaces.Dict)
            and isinstance(actions, spaces.Dict)
        ):
            raise TwinError("MotionOnly wraps one of twin's environments or a DecodedIntent, once.")
        if image and "image" not in seen.spaces:
            raise TwinError("This scenario has no camera. Leave out image=True.")
        super().__init__(env)
        self._simulated = env.unwrapped.settings.backend == "sim"
        self._core, self._image = env.unwrapped, image
        self._stopped, self._steps = False, 0
        self.action_space = actions["motion"]
        self._spaces = {
            name: space if name == "image" else _as_vector(space)
            for name, space in _leaves(seen)
            if image or name not in ("image", "image_new")
        }
        self.observation_space = spaces.Dict(self._spaces)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Named, Named]:
        if seed is None and self._stopped:
            seed = int(self.np_random.integers(2**63))
        self._stopped = False
        try:
            self._last, self._info = self.env.reset(seed=seed, options=options)
        except SafetyStop:
            # A policy can leave the arm where something blocks its way home.
            if seed is not None or not self._simulated:
                raise
            return self.reset(seed=int(self.np_random.integers(2**63)), options=options)
        return self._flat(self._last), self._info

    def step(self, action: Floats) -> tuple[Named, SupportsFloat, bool, bool, Named]:
        self._steps += 1
        if self._steps == _CHECKED_STEPS + 1 and not self._image:
            self._core.share_frames = True  # Copying a frame costs more than the rest of a step.
        try:
            self._last, reward, ended, late, self._info = self.env.step({"motion": action})
        except SafetyStop as stop:
            if self._stopped or not self._simulated or not self._is_well_formed(action):
                raise
            self._stopped = True
            return self._flat(self._last), 0.0, True, False, self._info | {"safety_stop": str(stop)}
        return self._flat(self._last), reward, ended, late, self._info

    def _is_well_formed(self, action: Floats) -> bool:
        """A broken policy must be heard of, and not pass as one that ends its episodes early."""
        try:
            return bool(np.isfinite(np.reshape(action, self.action_space.shape or ())).all())
        except (TypeError, ValueError):
            return False

    def _flat(self, observation: Named) -> Named:
        return {
            name: value.ravel() if value.ndim > 1 and name != "image" else value
            for name, value in _leaves(observation)
            if name in self._spaces
        }


def _leaves(nested: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in nested.items():
        if isinstance(value, dict | spaces.Dict):
            yield from value.items()
        else:
            yield name, value


def _as_vector(space: spaces.Space[Any]) -> spaces.Space[Any]:
    return spaces.flatten_space(space) if isinstance(space, spaces.Box) else space
