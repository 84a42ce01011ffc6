"""Adaptive range coding. One routine describes each field, for both directions.

The coder has 64 bits of state, words of 32, and probabilities of 24. The code is one
long binary fraction. Each symbol narrows the interval that it lies in, and a word is
settled whenever less than 32 bits of the interval's width are left.
"""

import numpy as np

from ..._native import jit
from ..._shared import Array
from ._container import damaged
from ._tables import PROBABILITY_BITS

# The state. A reader also knows how far the code lies above the interval's low end.
_LOW, _WIDTH, _SETTLED, _ABOVE = range(4)
_WHOLE, _WORD = 2**64 - 1, 2**32
_NO_BOUNDS = np.empty((0, 0), np.uint32)
_INCREMENT = 2**8  # what one symbol adds to its count
_MEMORY = 300 * _INCREMENT  # past this, the counts of its context fade by a quarter
# A model learns after each run of symbols, which grows by a quarter of those seen.
_FIRST_RUN, _LONGEST_RUN = 32, 2048


@jit
def _code(
    state: Array,
    words: Array,
    reading: bool,
    bounds: Array,
    contexts: Array,
    symbols: Array,
) -> bool:
    """Code `symbols`, and return whether the code is valid.

    With no `bounds`, each context is a number of bits that are all equally likely.
    """
    precision, word_bits = np.uint64(PROBABILITY_BITS), np.uint64(32)
    low, width, above = state[_LOW], state[_WIDTH], state[_ABOVE]
    settled = np.int64(state[_SETTLED])
    for i, context in enumerate(contexts):
        unit = width >> precision
        if reading and above >= unit << precision:
            return False
        symbol = 0 if reading else symbols[i]
        if len(bounds):
            while reading and above >= unit * bounds[context, symbol + 1]:
                symbol += 1
            start = unit * bounds[context, symbol]
            width = unit * bounds[context, symbol + 1] - start
        else:
            width = unit << np.uint64(PROBABILITY_BITS - context)
            if reading:
                symbol = np.int64(above // width)
            start = width * np.uint64(symbol)
        symbols[i] = symbol
        low, above = low + start, above - start
        if low < start and not reading:
            _carry(words, settled)
        if width < np.uint64(_WORD):
            if not reading:
                words[settled] = low >> word_bits
            low, width, above = low << word_bits, width << word_bits, above << word_bits
            settled += 1
            if reading and settled + 1 < len(words):
                above |= np.uint64(words[settled + 1])
    state[_LOW], state[_WIDTH], state[_ABOVE] = low, width, above
    state[_SETTLED] = settled
    return True


@jit
def _carry(words: Array, count: int) -> None:
    """Add 1 to the number that the first `count` words spell."""
    for i in range(count - 1, -1, -1):
        words[i] += 1
        if words[i]:
            break


class RangeCoder:
    """An encoder, or with `words` a decoder, which ignores the values passed."""

    def __init__(self, words: Array | None = None) -> None:
        self._reading = words is not None
        self._words = np.array([] if words is None else words, np.uint32)
        first, second = [*self._words[:2].tolist(), 0, 0][:2]
        self._state = np.array([0, _WHOLE, 0, first * _WORD + second], np.uint64)

    def code(self, bounds: Array, contexts: Array, values: Array) -> Array:
        """Code values. Value j has the odds from ``bounds[context, j]`` to the next."""
        symbols, contexts = values.astype(np.int32), contexts.astype(np.int32)
        needed = int(self._state[_SETTLED]) + len(contexts)  # at most a word for each
        if not self._reading and needed > len(self._words):
            self._words = np.pad(self._words, (0, needed))
        arguments = self._state, self._words, self._reading, bounds, contexts, symbols
        if not _code(*arguments):
            raise damaged("its range code is invalid")
        return symbols

    def bits(self, lengths: Array, values: Array) -> Array:
        """Code values of 1 to 23 bits each, all equally likely."""
        return self.code(_NO_BOUNDS, lengths, values)

    def finish(self) -> bytes:
        """Return what was encoded; a decoder checks that it has read just that."""
        low, width, settled, above = self._state.tolist()
        # The code ends at the first whole word inside the interval. Where other bits
        # after that word could lead outside, a word of zeros follows.
        last = -(-low // _WORD)
        tail = [last % _WORD] + [0] * ((low + width) // _WORD == last)
        if width == _WHOLE:  # nothing was coded
            tail = []
        if self._reading:
            if above != -low % _WORD or len(self._words) != settled + len(tail):
                raise damaged("its range code ends early or late")
            return b""
        words = np.append(self._words[:settled], np.array(tail, np.uint32))
        if last == _WORD:
            _carry(words, settled)
        return words.astype("<u4").tobytes()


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
