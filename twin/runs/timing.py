"""How long a run and its decoder took, in memory that does not grow."""

import math
import time

import numpy as np

_BINS_PER_DECADE, _SHORTEST, _DECADES = 100, 1e-6, 8


class Timing:
    def __init__(self) -> None:
        self._began = time.perf_counter()
        self.sim_seconds = self.loop_seconds = 0.0
        self._decodes = np.zeros(_BINS_PER_DECADE * _DECADES, np.int64)

    def decoded_in(self, seconds: float) -> None:
        index = round(_BINS_PER_DECADE * math.log10(max(seconds / _SHORTEST, 1)))
        self._decodes[min(index, len(self._decodes) - 1)] += 1

    def decode_ms(self, share: float) -> float | None:
        if not self._decodes.any():
            return None
        index = np.searchsorted(self._decodes.cumsum(), share * self._decodes.sum())
        return round(1000 * _SHORTEST * 10 ** (int(index) / _BINS_PER_DECADE), 3)

    def summary(self) -> dict[str, float | None]:
        return {
            "sim_seconds": round(self.sim_seconds, 3),
            "wall_seconds": round(time.perf_counter() - self._began, 3),
            "loop_seconds": round(self.loop_seconds, 3),
            "decode_ms_p50": self.decode_ms(0.5),
            "decode_ms_p99": self.decode_ms(0.99),
        }
