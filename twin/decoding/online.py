"""From a stream's samples to choices: the one path that runs, replays and evaluations all take."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.decoding.interface import DecisionRule, Decoder, Prediction
from twin.decoding.quality import ElectrodeWatch
from twin.eeg.filters import Resampler
from twin.eeg.montage import match_channels
from twin.eeg.recording import Marker
from twin.timing import Phase


class Interpreter:
    """Feeds a fitted decoder from a stream with these channels and this rate, and asks the rule.

    Positions in predictions and markers are at the decoder's rate, from the last reset or gap.
    """

    def __init__(
        self, decoder: Decoder, rule: DecisionRule, channels: Sequence[str], sfreq: float
    ) -> None:
        self.decoder, self.rule = decoder, rule
        self._rows = np.array(match_channels(decoder.channels, channels))
        self._resampler = Resampler(sfreq, decoder.sfreq, len(self._rows))
        self._rate_ratio = decoder.sfreq / sfreq
        self._watch = None
        if not decoder.checks_channels:
            self._watch = ElectrodeWatch(decoder.channels, decoder.sfreq)
        self._cued = False
        self.reset()

    def reset(self) -> None:
        """Forget the stream. What the decoder has learnt of slow drift stays."""
        self._resampler.reset()
        if self._watch:
            self._watch.reset()
        self.decoder.reset()
        self.rule.reset()
        self.position = 0
        self._mark_cue()

    def step(
        self,
        samples: Floats,
        valid: bool,
        phase: Phase,
        flashes: Sequence[int] = (),
        offset: int = 0,
    ) -> tuple[list[Prediction], str | None]:
        """Take channels × new samples (µV). Not `valid`: they come after a gap.

        From the next sample on, `phase` holds. The items in `flashes` light up `offset` samples
        after that, or before it where a screen tells afterwards when it drew them.
        """
        if not valid:
            self.reset()
        samples = self._resampler.process(samples[self._rows])
        for warning in self._watch.add(samples) if self._watch else ():
            self.decoder.warn(warning)
        predictions = self.decoder.update(samples)
        self.position += samples.shape[1]
        if (phase == Phase.CUE) != self._cued:
            self._cued = not self._cued
            self._mark_cue()
            # The end of a short cue completes a window of its own.
            predictions = [*predictions, *self.decoder.update(samples[:, :0])]
        for item in flashes:
            onset = self.position + round(offset * self._rate_ratio)
            if onset >= 0:  # Or it came before a gap.
                self.decoder.mark(Marker("flash", onset + self._resampler.lag, item))
        heard = predictions
        for index, each in enumerate(predictions):
            if each.withheld:
                heard = predictions[index + 1 :]
        if heard is not predictions:
            # To the rule this is a gap: what it had gathered lapses, and a robot stands.
            self.rule.reset()
        return predictions, self.rule.update(heard, phase, self.position)

    def _mark_cue(self) -> None:
        self.decoder.mark(Marker("cue_on" if self._cued else "cue_off", self.position))
