"""The agent: decoder, decision rule and controller. It is given observations and nothing else."""

import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from twin.control.controller import Belief, Controller
from twin.decoding.interface import GIVE_UP, TRY_AGAIN, Prediction
from twin.decoding.online import Interpreter
from twin.spaces import Action, Observation
from twin.timing import Phase

_PHASES = tuple(Phase)


def new_samples(observation: Observation) -> np.ndarray:
    eeg = observation["eeg"]
    return eeg[:, eeg.shape[1] - int(observation["eeg_new"]) :]


class Agent:
    def __init__(
        self,
        interpreter: Interpreter | None,
        controller: Controller,
        choices: tuple[str | None, ...],
        mapping: Mapping[str, str] | None = None,
    ) -> None:
        """`mapping` turns the decoder's mental tasks into the commands that `choices` holds."""
        self._interpreter, self.controller, self._choices = interpreter, controller, choices
        self._mapping = mapping or {}
        classes = interpreter.decoder.classes if interpreter else ()
        self._commands = [self._mapping.get(name, name) for name in classes]
        self.predictions: list[Prediction] = []
        """Those of the last step."""
        self.decode_seconds = 0.0
        """What one of them took."""
        self.begin_trial()

    def begin_trial(self) -> None:
        self.belief = Belief()
        if self._interpreter:
            self._interpreter.rule.begin_trial()
        self.controller.reset()
        self.controller.note = ""

    def listen(self, observation: Observation) -> str | None:
        """Decode the new samples. Every observation comes here once, a trial's last one too."""
        if not self._interpreter:
            return None
        flashes = np.flatnonzero(observation["flash"]).tolist() if "flash" in observation else ()
        began = time.perf_counter()
        self.predictions, choice = self._interpreter.step(
            new_samples(observation),
            bool(observation["eeg_valid"]),
            _PHASES[observation["phase"]],
            flashes,
            int(observation.get("flash_offset", 0)),
        )
        if self.predictions:
            self.decode_seconds = (time.perf_counter() - began) / len(self.predictions)
            newest = self.predictions[-1].probabilities.tolist()
            by_class = dict(zip(self._commands, newest, strict=True))
            before = self.belief  # `replace` is slow, and this is done in most steps.
            self.belief = Belief(before.choice, by_class, before.decisions, before.evidence)
        if choice:
            gathered, classes = self._interpreter.rule.evidence, self._commands
            pairs = () if gathered is None else zip(classes, gathered.tolist(), strict=True)
            self.belief = replace(self.belief, evidence=dict(pairs))
        return choice and self._mapping.get(choice, choice)

    def reveal(
        self, observation: Observation, intent: str, mixture: Mapping[str, float] | None = None
    ) -> None:
        """`decoder=oracle` is certain of the intent from the cue on, and knows nothing before."""
        classes = [name for name in self._choices if name and name not in (TRY_AGAIN, GIVE_UP)]
        known = observation["phase"] != Phase.PAUSE and intent in classes
        by_class = {name: float(name == intent) if known else 1 / len(classes) for name in classes}
        self.belief = replace(self.belief, probabilities=dict(mixture or by_class))

    def act(self, observation: Observation, choice: str | None) -> Action:
        if choice not in (None, TRY_AGAIN):
            chosen, count = None if choice == GIVE_UP else choice, self.belief.decisions + 1
            self.belief = replace(self.belief, choice=chosen, decisions=count)
        motion = self.controller.act(observation, self.belief)
        if getattr(self.controller.model, "steerable", False) and np.size(motion) == 4:
            motion = np.append(motion, np.zeros(3))  # A controller need not turn the tool.
        look, self.controller.look = self.controller.look, False
        return {"motion": motion, "choice": self._choices.index(choice), "look": int(look)}
