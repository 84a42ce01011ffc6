"""Adaptive range coding. One routine describes each field, for both directions."""

import numpy as np

from ..._native import jit
from ..._shared import Array
from ._range_coder import RangeCoder
from ._tables import PROBABILITY_BITS

_INCREMENT = 2**8  # what one symbol adds to its count
_MEMORY = 300 * _INCREMENT  # past this, the counts of its context fade by a quarter
# A model learns after each run of symbols, which grows by a quarter of those seen.
_FIRST_RUN, _LONGEST_RUN = 32, 2048


@jit
def _fill_bounds(counts: Array, contexts: Array, filled: Array, bounds: Array) -> None:
    """Share out 2²⁴ by the counts, in each context that is used. None gets 0."""
    width = bounds.shape[1] - 1
    for context in contexts:
        if not filled[context]:
            filled[context], total = True, 0
            for j in range(width):
                total += counts[context, j]
            bounds[context, width] = bound = 2**PROBABILITY_BITS
            scale = bound - width
            for j in range(width - 1, 0, -1):
                bound -= counts[context, j] * scale // total + 1
                bounds[context, j] = bound
            bounds[context, 0] = 0  # so the first symbol gets what rounding left over


@jit
def _update_counts(counts: Array, contexts: Array, symbols: Array) -> None:
    for i, context in enumerate(contexts):
        counts[context, symbols[i]] += _INCREMENT
        if counts[context, symbols[i]] > _MEMORY:
            for j in range(counts.shape[1]):
                counts[context, j] -= counts[context, j] >> 2


class Model:
    """The counts of the symbols in each context, which start from a prior."""

    def __init__(self, prior: Array, weight: int) -> None:
        totals = prior.sum(axis=1, keepdims=True)
        self.counts = np.array(prior * weight * _INCREMENT // totals + 1, np.int64)
        self.seen, self.width = 0, prior.shape[1]


class Stream(RangeCoder):
    """A range coder whose odds adapt."""

    def symbols(self, model: Model, contexts: Array, values: Array) -> Array:
        """Code one symbol in each context, learning in ever longer runs."""
        symbols, start = np.zeros(len(contexts), np.int32), 0
        contexts = contexts.astype(np.int32, copy=False)
        bounds = np.empty((len(model.counts), model.width + 1), np.uint32)
        while start < len(contexts) and model.width > 1:
            run = slice(start, start + min(_FIRST_RUN + model.seen // 4, _LONGEST_RUN))
            used = contexts[run]
            _fill_bounds(model.counts, used, np.zeros(len(bounds), bool), bounds)
            symbols[run] = self.code(bounds, used, values[run])
            _update_counts(model.counts, used, symbols[run])
            model.seen, start = model.seen + len(used), run.stop
        return symbols
