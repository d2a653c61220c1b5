"""Trains PPO on the surrogate, then runs it on full EEG. Run `python examples/train_policy.py`.

The policy learns to move the tool to the side that the user imagines. It sees the decoder's
probabilities and nothing else. Needs `pip install stable-baselines3`.
"""

import tempfile
from statistics import fmean
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO

import twin
from twin.wrappers import DecodedIntent, MotionOnly

ONE_CUE = {"task": {"random_cues": 1, "time_limit": 0.25}}
SIDES = {"left": 1, "right": -1, "rest": 0}  # The robot's y axis points left.


class Steering(gym.Wrapper):
    """Skips the pause, acts four times a second, and pays 1 a centimetre to the intended side."""

    def __init__(self, env: MotionOnly) -> None:
        super().__init__(env)
        self.observation_space = env.observation_space["probabilities"]

    def reset(self, **options: Any) -> tuple[np.ndarray, dict[str, Any]]:
        seen, info = self.env.reset(**options)
        while seen["phase"] == 0:
            seen, _, _, _, info = self.env.step(np.zeros(4))
        self.y = seen["tool"][1]
        return seen["probabilities"], info

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        for _ in range(10):
            seen, _, ended, late, info = self.env.step(0.1 * action)
            if ended or late:
                break
        moved, self.y = seen["tool"][1] - self.y, seen["tool"][1]
        # The true intent may shape a reward. It never enters an observation.
        reward = 100 * float(moved) * SIDES[info["intent"]]
        return seen["probabilities"], reward, ended or late, False, info


def share_correct(policy: PPO, env: Steering, trials: int) -> float:
    """Of so many trials of left or right, those in which the tool went to that side."""
    totals: list[float] = []
    seen, info = env.reset(seed=1)
    while len(totals) < trials:
        total, ended = 0.0, False
        while not ended:
            seen, reward, ended, _, info = env.step(policy.predict(seen, deterministic=True)[0])
            total += reward
        if info["intent"] != "rest":
            totals.append(total)
        seen, info = env.reset()
    return fmean(total > 0 for total in totals)


def main(steps: int = 4096, trials: int = 60, fitting: int = 150, **settings: Any) -> float:
    settings = ONE_CUE | settings
    with tempfile.TemporaryDirectory() as run:
        twin.run_scenario("process_control", trials=1, report=False, out=run, **settings)
        settings |= {"decoder.load": run, "task.hide_intent": True}
        envs = [gym.make("twin/Reach-v0", **settings) for _ in range(2)]
        surrogate = Steering(MotionOnly(DecodedIntent(envs[0], surrogate=fitting)))
        full = Steering(MotionOnly(DecodedIntent(envs[1])))
    with surrogate, full:
        rollout = min(steps, 256)
        policy = PPO("MlpPolicy", surrogate, learning_rate=2e-3, n_steps=rollout, gamma=0.3, seed=0)
        policy.learn(steps)
        on_surrogate, on_eeg = (share_correct(policy, env, trials) for env in (surrogate, full))
    print(f"Correct side: {on_surrogate:.0%} on the surrogate, {on_eeg:.0%} on synthetic EEG")
    return on_eeg


if __name__ == "__main__":
    main()
