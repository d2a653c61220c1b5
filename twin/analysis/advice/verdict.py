"""The advice in words: whether it will work, why, and what to try if not."""

from collections.abc import Sequence
from dataclasses import dataclass

from twin.analysis.advice.options import Option
from twin.analysis.assessment import Assessment

FORMAT_VERSION = 1
# Above this p-value, as many trials again would hardly show an effect.
_PROMISING = 0.25


@dataclass(frozen=True)
class Advice:
    scenario: str
    commands: Sequence[str]
    """All that the scenario has."""
    per_command: bool
    """The scenario's own tasks are longer than the one command that is forecast."""
    options: Sequence[Option]
    """The best first."""
    assessment: Assessment
    """Of the best one's classes and decoder, with the eye control."""

    @property
    def best(self) -> Option:
        return self.options[0]

    @property
    def reason(self) -> str:
        if self.best.usable:
            return f"It should work. {self.best.reason}"
        return f"Nothing here is shown to work. {self.best.reason} {self._remedy()}"

    def _remedy(self) -> str:
        tried = {name for each in self.options for name in each.readout.repertoire.classes}
        steps = []
        if self.best.readout.p_value < _PROMISING:
            steps.append("record as many trials again")
        if "feet" not in tried:
            steps.append("record both fists against both feet, which is often easier")
        steps.append("check the electrodes over C3 and C4, and train with feedback")
        return f"What to try: {'; '.join(steps)}."

    def warnings(self) -> list[str]:
        found = self.assessment.warnings()
        if self.best.readout.repertoire.rest_moves:
            found.append(
                "Rest gives a command here, so the robot also moves when the user misses a cue."
            )
        given = self.best.readout.repertoire.mapping.values()
        if lacking := [name for name in self.commands if name not in given]:
            found.append(f"With these settings the user cannot ask for {' or '.join(lacking)}.")
        if self.per_command:
            found.append(f"A task here is one command, and not all that {self.scenario} asks for.")
        return found

    def facts(self) -> dict[str, object]:
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario,
            "synthetic": self.assessment.synthetic,
            **self.best.facts(),
            "reason": self.reason,
            "options": [each.facts() for each in self.options],
            "warnings": self.warnings(),
        }
