"""The time of day ticks at 15.6 ms on Windows. Under Wine, Dask would wait for ever for a tick."""

import time

_fine = time.time
time.time = lambda: int(_fine() * 64) / 64
