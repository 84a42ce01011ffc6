"""Planning an in-place FFT, as a table of butterflies.

Its inputs and outputs are shuffled, in orders that the callers' tables absorb.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .codelets import RADICES

_SLAB = 256  # packs that stay in the nearest cache through their remaining passes
# Nanoseconds for each float, on one desktop core. Only the ratios matter.
_PASS_COST, _PRIME_COST, _PRIME_SLOPE = 0.2, 0.15, 0.028


class Passes(NamedTuple):
    """The butterflies of one FFT, in runs of the same radix and step."""

    size: int
    runs: NDArray  # [run]: radix, step, first root, first and last butterfly
    butterflies: NDArray  # [butterfly]: first pack, and first twiddle or else 0
    roots: NDArray


class _Pass(NamedTuple):
    """Butterflies along one line. A radix of -p marks Rader's product, for p."""

    radix: int
    span: int  # cells between the inputs of a butterfly
    cells: NDArray  # [butterfly]: its first input
    rows: NDArray  # [butterfly]: its row of twiddles, where 0 has only ones
    roots: NDArray  # those of the radix, and then the rows of twiddles


@lru_cache(256)
def radices(length: int) -> tuple[int, ...]:
    """Split `length` into the fewest factors that are in `RADICES` or are primes."""
    splits = [(p, *radices(length // p)) for p in RADICES if length % p == 0]
    if splits:
        return min(splits, key=lambda split: (len(split), sum(split)))
    for p in range(7, math.isqrt(length) + 1, 2):
        if length % p == 0:
            return (p, *radices(length // p))
    return (length,) * (length > 1)


def _plain_cost(radix: int) -> float:
    return _PASS_COST if radix in RADICES else _PRIME_COST + _PRIME_SLOPE * radix


def _rader_cost(radix: int) -> float:
    return _PASS_COST + 2 * sum(map(_plain_cost, radices(radix - 1)))


def fft_cost(length: int) -> float:
    """Return the nanoseconds for each float of an FFT that stays in cache."""
    costs = [_plain_cost(radix) for radix in radices(length)]
    if costs:
        costs[-1] = min(costs[-1], _rader_cost(radices(length)[-1]))
    return sum(costs)


def _cooley_tukey(inputs: NDArray, backwards: bool) -> tuple[list[_Pass], NDArray]:
    """Return a pass for each radix, and the frequency that each cell then holds.

    Run `backwards`, they read that order, and write the natural one.
    """
    span, order, passes = len(inputs), np.zeros(1, int), []
    for radix in radices(len(inputs)):
        span //= radix
        digits = np.arange(radix)
        group, offset = np.divmod(np.arange(len(inputs) // radix), span)
        multiples, rows = (order, group) if backwards else (inputs[:span], offset)
        twiddles = np.outer(multiples, digits) / (len(multiples) * radix)
        roots = np.exp(-2j * np.pi * np.append(digits / radix, twiddles))
        passes.append(_Pass(radix, span, group * span * radix + offset, rows, roots))
        order = np.add.outer(order, digits * len(order)).ravel()
    return passes, order


def _by_powers(prime: int) -> NDArray:
    """Return 0, and then the powers of a primitive root modulo `prime`."""
    tries = ([pow(g, n, prime) for n in range(prime - 1)] for g in range(2, prime))
    return np.array([0, *next(powers for powers in tries if powers.count(1) == 1)])


def _rader(digits: NDArray, starts: NDArray) -> list[_Pass]:
    """Return the passes of a DFT of prime length, at each of `starts`.

    With its cells ordered `_by_powers`, all but the first undergo a cyclic
    correlation, which is an FFT, a product and another FFT.
    """
    prime = len(digits)
    first, order = _cooley_tukey(np.arange(prime - 1), backwards=False)
    second, _ = _cooley_tukey(np.arange(prime - 1), backwards=True)
    spectrum = np.fft.ifft(np.exp(-2j * np.pi / prime * digits[1:]))[order]
    first, second = (
        [
            x._replace(
                cells=np.add.outer(starts + 1, x.cells).ravel(),
                rows=np.tile(x.rows, len(starts)),
            )
            for x in passes
        ]
        for passes in (first, second)
    )
    return [*first, _Pass(-prime, 1, starts, 0 * starts, spectrum), *second[::-1]]


def _stages(length: int, backwards: bool) -> tuple[list[list[_Pass]], NDArray, NDArray]:
    """Return each radix's passes, and what each cell holds before and after."""
    cells, last = np.arange(length), (1, *radices(length))[-1]
    if backwards or last <= max(RADICES) or _plain_cost(last) <= _rader_cost(last):
        passes, order = _cooley_tukey(cells, backwards)
        before, after = (order, cells) if backwards else (cells, order)
        return [[x] for x in passes], before, after
    digits = _by_powers(last)
    inputs = cells.reshape(-1, last)[:, digits].ravel()
    passes, order = _cooley_tukey(inputs, backwards)
    stages = [[x] for x in passes[:-1]] + [_rader(digits, passes[-1].cells)]
    return stages, inputs, order[inputs]


def plan_fft(
    shape: tuple[int, ...], dtype: Any, *, natural_output: bool = False
) -> tuple[Passes, NDArray, NDArray]:
    """Return the passes, and the index that each pack holds before and after them.

    Only a 1-D FFT can have a `natural_output`.
    """
    size, slab = math.prod(shape), 0
    headers: list[tuple[int, int, int]] = []
    roots, inputs, outputs = [np.empty(0)], [], []
    columns = [np.empty((6, 0), int)]  # the keys to sort by, and then the twiddle
    for axis, length in enumerate(shape):
        stride = math.prod(shape[axis + 1 :])
        lines = np.add.outer(np.arange(0, size, length * stride), np.arange(stride))
        stages, before, after = _stages(length, natural_output)
        inputs.append(before)
        outputs.append(after)
        span = length
        for radix, passes in zip(radices(length), stages, strict=True):
            span //= radix
            step, stage = span * stride, len(headers)
            if not slab and step * radix <= _SLAB:
                slab = _SLAB - _SLAB % (step * radix)
            for x in passes:
                base = sum(map(len, roots))
                pack = np.add.outer(lines.ravel(), x.cells * stride)
                twiddle = np.where(x.rows, base + (x.rows + 1) * x.radix, 0)
                # Rader's passes take a few DFTs at a time, which then stay in cache.
                dft = pack // (step * radix) * step + pack % step
                strip = dft // max(_SLAB // radix, 1)
                keys = pack // slab if slab else -1, stage, strip, len(headers), pack
                fields = np.broadcast_arrays(*keys, twiddle)
                columns.append(np.reshape(fields, (6, -1)))
                headers.append((x.radix, x.span * stride, base))
                roots.append(x.roots)
    table = np.hstack(columns)
    order = np.lexsort(table[4::-1])
    table = table[3:, order[::-1] if natural_output else order]
    ends = np.flatnonzero(np.diff(table[0], prepend=-1, append=-1))
    runs = np.array(headers, np.int64).reshape(-1, 3)[table[0, ends[:-1]]]
    plan = Passes(
        size,
        np.column_stack([runs, ends[:-1], ends[1:]]),
        np.ascontiguousarray(table[1:].T, np.uint32),
        np.concatenate(roots).astype(np.result_type(dtype, 1j)),
    )
    return plan, _box_indices(inputs), _box_indices(outputs)


def _box_indices(orders: list[NDArray]) -> NDArray:
    return np.stack(np.meshgrid(*orders, indexing="ij"), -1).reshape(-1, len(orders))
