"""The time and memory of LearnedOrbitFilter.fit, on stacks of 8-bit images."""

import tracemalloc

import numpy as np
from common import header, row, timed
from threadpoolctl import threadpool_limits

from skorbit import LearnedOrbitFilter

threadpool_limits(1)
header("images", "side", "ns a sample", "peak MB")
for count, side in (4, 256), (32, 256), (256, 256), (1, 1024):
    X, y = np.random.default_rng(0).integers(0, 256, (2, count, side, side), np.uint8)
    model = LearnedOrbitFilter(lattice="odd-r").fit(X[:1], y[:1])
    seconds = timed(model.fit, X, y)[1]
    tracemalloc.start()
    model.fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    row(count, side, round(seconds / X.size * 1e9), round(peak / 1e6))
