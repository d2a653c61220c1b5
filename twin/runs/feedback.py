"""What the feedback bars show, on the participant's page and in videos."""

from collections.abc import Mapping

from twin import registry
from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.timing import Phase


class Feedback:
    """The bars follow the decoder during a cue, stand still from the decision on, and then go.

    A decoder goes on after the decision, and what it then says would seem to contradict the robot.
    """

    def __init__(self, scenario: str) -> None:
        # Other rules decide as the cue ends, or all through it.
        self._decides_early = registry.entry("scenario", scenario).get("rule") == "onset"
        self.probabilities: Mapping[str, float] = {}
        """Empty while no bars are shown."""
        self.choice: str | None = None
        self._held = False

    def follow(self, phase: int, probabilities: Mapping[str, float], choice: str | None) -> None:
        """Call in every step. `choice` is what the rule chose in that very step, if anything."""
        if phase == Phase.PAUSE:
            self.probabilities, self.choice, self._held = {}, None, False
            return
        if phase == Phase.ACT and self._held and self.choice:
            return
        decides = choice not in (None, TRY_AGAIN)
        if decides or not self._held:
            self.probabilities = probabilities
        if decides:
            self.choice = None if choice == GIVE_UP else choice
        self._held |= phase == Phase.ACT or (decides and self._decides_early)
