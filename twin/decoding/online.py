"""From a stream's samples to choices: the one path that runs, replays and evaluations all take."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.decoding.interface import DecisionRule, Decoder, Prediction
from twin.eeg.filters import Resampler
from twin.eeg.montage import match_channels
from twin.timing import Phase


class Interpreter:
    """Feeds a fitted decoder from a stream with these channels and this rate, and asks the rule.

    Positions in predictions are at the decoder's rate, counted from the last reset or gap.
    """

    def __init__(
        self, decoder: Decoder, rule: DecisionRule, channels: Sequence[str], sfreq: float
    ) -> None:
        self.decoder = decoder
        self.rule = rule
        self._rows = np.array(match_channels(decoder.channels, channels))
        self._resampler = Resampler(sfreq, decoder.sfreq, len(self._rows))
        self._cued = False
        self.reset()

    def reset(self) -> None:
        """Forget the stream. What the decoder has learnt of slow drift stays."""
        self._resampler.reset()
        self.decoder.reset()
        self.rule.reset()
        self.position = 0
        self.decoder.set_cue(self._cued)

    def step(
        self, samples: Floats, valid: bool, phase: Phase
    ) -> tuple[list[Prediction], str | None]:
        """Take channels × new samples (µV). `phase` holds after them; not `valid`: after a gap."""
        if not valid:
            self.reset()
        samples = self._resampler.process(samples.take(self._rows, axis=0))
        predictions = self.decoder.update(samples)
        self.position += samples.shape[1]
        if (phase == Phase.CUE) != self._cued:
            self._cued = not self._cued
            self.decoder.set_cue(self._cued)
            # The end of a short cue completes a window of its own.
            predictions = [*predictions, *self.decoder.update(samples[:, :0])]
        return predictions, self.rule.update(predictions, phase, self.position)
