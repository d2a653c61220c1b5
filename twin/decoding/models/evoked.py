"""What the decoders of flicker and of flashes share: they weigh each item against rest."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.decoding.geometry import softmax
from twin.decoding.interface import Prediction, State
from twin.decoding.models.streaming import StreamingDecoder
from twin.eeg.recording import Marker
from twin.eeg.stimuli import items_of

_NOT_OFFERED = -1000.0


class EvokedDecoder(StreamingDecoder):
    """`margins` are log-likelihood ratios against rest, gathered since the cue began.

    In a cue with flash markers, only the items that they name can be chosen.
    """

    weighs_against_rest = True

    def restore(self, state: State) -> None:
        self._offered: set[int] = set()
        super().restore(state)

    @property
    def _items(self) -> tuple[str, ...]:
        return items_of(self.classes)

    def mark(self, marker: Marker) -> None:
        if marker.kind == "flash":
            self._offered.add(marker.item)
        elif marker.kind == "cue_off":
            self._offered = set()

    def _prediction(self, start: int, end: int, ratios: Floats) -> Prediction:
        by_item = {
            name: ratio if not self._offered or item in self._offered else _NOT_OFFERED
            for item, (name, ratio) in enumerate(zip(self._items, ratios.tolist(), strict=True))
        }
        margins = np.array([by_item.get(name, 0.0) for name in self.classes])
        return Prediction(start, end, softmax(margins), margins)

    def scores(self, prediction: Prediction) -> Floats:
        assert prediction.margins is not None
        return prediction.margins

    def elect(self, predictions: Sequence[Prediction]) -> str | None:
        """The last has heard all that the others have."""
        return self.classes[int(self.scores(predictions[-1]).argmax())]
