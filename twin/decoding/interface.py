"""The interfaces of decoders and decision rules. They see EEG and markers, and never a class."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from twin.arrays import Floats
from twin.decoding.profile import Profile
from twin.eeg.recording import Marker, Recording
from twin.errors import TwinError
from twin.settings.decoding import DecoderSettings
from twin.timing import Phase

TRY_AGAIN = "try_again"
GIVE_UP = "give_up"
IDLE_CLASSES = ("rest", "idle")
"""Every other class is a movement."""
State = dict[str, Any]
"""What a decoder has learnt, as it is stored: each value is an array, or JSON."""


@dataclass(frozen=True)
class Prediction:
    """A decoder's answer for one window of EEG."""

    start: int
    end: int
    """The window was samples [start, end), counted from the decoder's last reset."""
    probabilities: Floats
    """One for each of the decoder's classes."""
    margins: Floats | None = None
    """The outputs of the decoder's own classifiers, where `elect` or `scores` needs them."""
    movement: int | None = None
    """From a decoder that `finds_onsets`: how many it has found so far, or None at rest."""
    withheld: bool = False
    """Too few electrodes worked, so no decision may rest on this window."""

    @property
    def log_probabilities(self) -> Floats:
        return np.log(np.maximum(self.probabilities, 1e-8))


class Decoder(ABC):
    """Turns a stream of EEG into class probabilities. How the stream is cut changes nothing."""

    classes: tuple[str, ...]
    """In the order of the probabilities. `fit` sets them."""
    channels: tuple[str, ...]
    """The channels that `update` takes, in order. `fit` chooses them."""
    sfreq: float
    """The rate at which `update` takes samples. `fit` sets it."""
    settings: DecoderSettings
    """What it was built from. `build_decoder` sets it."""
    profile: Profile | None = None
    """How its `scores` lay in calibration, if it knows."""
    finds_onsets: ClassVar[bool] = False
    """Whether it finds self-paced movements itself, and predicts from each one's onset."""
    checks_channels: ClassVar[bool] = False
    """Whether it finds a bad electrode itself, and decodes without it."""
    weighs_against_rest: ClassVar[bool] = False
    """Whether its `scores` are log-likelihood ratios against rest, even where that is no class."""
    fits_any_items: ClassVar[bool] = False
    """Whether what it has learnt holds for any number of items."""
    warnings: tuple[str, ...] = ()
    """What the user should hear of, such as a bad electrode. It only grows."""

    @abstractmethod
    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        """Learn from the events whose label is one of `classes`."""

    def start(
        self,
        classes: Sequence[str],
        channels: Sequence[str],
        sfreq: float,
        upcoming: Sequence[Recording] = (),
    ) -> None:
        """Instead of `fit`: get ready for this stream with no trial of this person.

        `upcoming` is the EEG that will be played, if known. It serves only to check who that is.
        """
        raise TwinError(
            f"decoder={self.settings.name} must be calibrated. calibration.trials=0 works with "
            "decoder=pooled."
        )

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings += (message,)

    @abstractmethod
    def reset(self) -> None:
        """Forget the stream: the next sample does not follow on from the last."""

    @abstractmethod
    def update(self, samples: Floats) -> list[Prediction]:
        """Take new samples (channels × any number, µV); predict for each window they complete."""

    def mark(self, marker: Marker) -> None:
        """Something happens on the screen at the next sample, counted as in predictions.

        Only a flash's marker can name another sample nearby: the one at which it was drawn.
        """
        if marker.kind != "flash":
            self.set_cue(marker.kind == "cue_on")

    def set_cue(self, showing: bool) -> None:  # noqa: B027
        """A cue starts or ends at the next sample. Which class it asks for is never told."""

    def elect(self, predictions: Sequence[Prediction]) -> str | None:
        """The class that most of these windows favour; their probabilities settle a tie."""
        table = np.array([prediction.probabilities for prediction in predictions])
        votes = np.bincount(table.argmax(axis=1), minlength=len(self.classes))
        return self.classes[np.lexsort((-table.sum(axis=0), -votes))[0]]

    def scores(self, prediction: Prediction) -> Floats:
        """Log-probabilities, give or take a constant, for a rule that follows drift itself."""
        return prediction.log_probabilities

    def state(self) -> State:
        """What `fit` learnt, beside classes, channels and rate."""
        raise NotImplementedError

    def restore(self, state: State) -> None:
        """Become as after `fit`, from `state()`. Classes, channels and rate are already set."""
        raise NotImplementedError


class DecisionRule(ABC):
    """Turns predictions into a choice."""

    evidence: Floats | None = None
    """While a decision is open: how likely each class is, from all that has been gathered."""
    cue_lead: ClassVar[float | None] = None
    """Where trials are self-paced, no marker may give an onset away: a recording's cue then
    opens so many seconds after the trial before."""

    unanswered: ClassVar[str | None] = None
    """The class, if any, that a recorded trial is scored as when nothing was chosen."""

    def answer_times(self, seconds: float) -> list[float]:
        """When, from a trial's onset, the standing choice is scored. The commonest counts."""
        return [seconds]

    def begin_trial(self) -> None:  # noqa: B027
        """What follows has nothing to do with a decision that was left open."""

    @abstractmethod
    def reset(self) -> None:
        """Forget what was gathered: the stream had a gap."""

    @abstractmethod
    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        """A class, TRY_AGAIN or GIVE_UP at the moment of deciding, and None otherwise.

        `phase` holds from sample `position` on, which is the first that has not arrived yet.
        """
