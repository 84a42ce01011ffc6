"""The integer tables of the context model, which the quantiser also reads.

A coefficient's expected magnitude is a weighted mean of the earlier ones near it in
frequency, and of the activity: the recent mean magnitude in and around its piece.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._native import jit
from ..._shared import Array
from ._shapes import MODES, ROOT, SIZES, Basis, pieces, spectrum

# The least magnitude of each symbol: 0, 1, 2, 3, 4, 6, 8, 12, ..., below 2²⁴.
LOWER_BOUNDS = np.array([0, 1, *(m << e for e in range(23) for m in (2, 3))])
EXTRA_BITS = np.maximum(np.arange(len(LOWER_BOUNDS)) // 2, 1)  # with the sign
UNIT = 256  # expected magnitudes are in 256ths of a step
WEIGHT_BITS = 12  # weights are fixed-point numbers
PROBABILITY_BITS = 24  # and so are probabilities
CLASSES = 90  # of expected magnitude, three to an octave
_EDGES = [(4, 5, 6)[number % 3] << number // 3 for number in range(CLASSES)]
_CLASS_TABLE = (np.searchsorted(_EDGES, np.arange(4096), "right") - 1).astype(np.int8)
_NEAR_WEIGHTS = np.array([0, 64, 37, 0, 21, 18, 0, 0, 12, 11, 10])  # by distance²
_REACH = math.isqrt(len(_NEAR_WEIGHTS) - 1)
_ON_AXIS = 4  # times the weight, since straight edges put their energy along the axes
_ACTIVITY = 40  # the weight of the activity, on the same scale
# The prior, in 256ths of a step: what is added to a class's magnitude, and how far
# below a symbol's lower bound the values that are rounded to it begin.
_PRIOR_OFFSET, _ROUNDING = 50, 80


class Tables(NamedTuple):
    """The coefficients of all bases, one basis after another."""

    firsts: Array  # [basis]: where its coefficients start, and then the total
    levels: Array  # [coefficient]: the round that it is coded in
    stages: Array  # [coefficient]: how many rounds of its basis came before
    ends: Array  # [coefficient]: the index in its basis at which its round stops
    activity_weights: Array  # [coefficient]: the weight of the activity, of 2¹²
    successors: Array  # [coefficient, k]: the later ones whose size it predicts
    weights: Array  # [coefficient, k]: by how much, of 2¹²


@cache
def bases() -> dict[Basis, int]:
    """Return the number of every basis."""
    every = (p.basis for size in SIZES for mode in MODES for p in pieces(size, mode))
    return {basis: number for number, basis in enumerate(dict.fromkeys(every))}


def _entries(basis: Basis) -> tuple[Array, ...]:
    _, frequencies, levels = spectrum(basis)
    steps = np.indices((2 * _REACH + 1,) * 2).reshape(2, -1).T - _REACH
    squares = np.square(steps).sum(axis=1)
    near = (steps.sum(axis=1) > 0) & (squares < len(_NEAR_WEIGHTS))
    steps, squares = steps[near], squares[near]
    # Negative places wrap into the margin of zeros.
    numbers = np.zeros((ROOT + _REACH,) * 2, dtype=int)
    numbers[tuple(frequencies.T)] = np.arange(len(frequencies))
    successors = numbers[tuple((frequencies[:, None] + steps).transpose(2, 0, 1))]
    weights = _NEAR_WEIGHTS[squares] * (levels[successors] > levels[:, None])
    weights[((frequencies[:, None] == 0) & (steps == 0)).any(axis=2)] *= _ON_AXIS
    weights[0] = 0
    sums = np.bincount(successors.ravel(), weights.ravel(), len(frequencies))
    totals = sums.astype(int) + _ACTIVITY
    stages = np.unique(levels, return_inverse=True)[1]
    ends = np.searchsorted(levels, levels, "right")
    activity_weights = (_ACTIVITY << WEIGHT_BITS) // totals
    weights = (weights << WEIGHT_BITS) // totals[successors]
    return levels, stages, ends, activity_weights, successors, weights


@cache
def tables() -> Tables:
    """Return the tables of all bases."""
    columns = list(zip(*map(_entries, bases()), strict=True))
    firsts = np.cumsum([0, *map(len, columns[0])])
    return Tables(firsts, *(np.concatenate(c).astype(np.int16) for c in columns))


@jit
def size_class(expected: int) -> int:
    """Return the place of ``expected + 4`` among 4, 5, 6, 8, 10, 12, 16, ..."""
    value, octaves = expected + 4, 0
    while value >= len(_CLASS_TABLE):
        value, octaves = value >> 4, octaves + 4
    return min(_CLASS_TABLE[np.uint64(value)] + 3 * octaves, CLASSES - 1)


@jit
def symbol_of(magnitude: int) -> int:
    """Return the place of a magnitude among `LOWER_BOUNDS`."""
    symbol = 0
    while magnitude >= 4:
        magnitude, symbol = magnitude >> 1, symbol + 2
    return symbol + magnitude


@cache
def prior() -> Array:
    """Return the prior probability of each symbol in each class, of 2²⁴."""
    edges = [max(UNIT * bound - _ROUNDING, 0) for bound in LOWER_BOUNDS.tolist()]
    rows = []
    for least in _EDGES:  # a Pareto tail of the third power
        scale = 3 * (least + _PRIOR_OFFSET)
        tails = [2**PROBABILITY_BITS * scale**3 // (scale + x) ** 3 for x in edges]
        rows.append(-np.diff([*tails, 0]))
    return np.array(rows)
