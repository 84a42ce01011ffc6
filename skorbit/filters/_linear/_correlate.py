"""Apply stencils to a 2-D array, square or hexagonal, in place of resampling it."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._native import (
    MIN_THREADED_SIZE,
    PLANS,
    WIDTH,
    empty_packs,
    fused,
    jit,
    lanewise,
    load,
    load_at,
    parallel_for,
    stop_if_asked,
    store,
    store_at,
)
from ..._shared import Array, check_workers, extend, frozen, period
from ...lattice._internal import BY_COLUMNS, to_axial, to_cell
from ._kernels import Kernel, Stencil

_RUN = 4 * WIDTH  # columns summed together, in registers
_BAND_FLOATS = 2**16
_UNPADDED_FLOATS = 2**18  # in a band that is read once, and need not stay in cache
_UNPADDED_REACH = 2  # up to which mending the sides costs less than a padded copy
_ENDLESS = 2**40  # a side so long that no tap is dropped or joined
_CALL_TERMS = 2**28  # in one compiled call, which Ctrl-C waits for


class _Taps(NamedTuple):
    """A stencil in array indices, which depend on the parity of the cell."""

    offsets: Array  # [row parity, tap, axis]
    weights: Array  # [tap, column parity]

    @property
    def reach(self) -> Array:
        return np.abs(self.offsets).max(axis=(0, 1), initial=0)


_Flat: TypeAlias = tuple[Array, Array]  # offsets [row parity, tap], and a pack for each


class _Bands(NamedTuple):
    """How an array of one shape goes through a padded band of rows."""

    pitch: int  # floats in a padded row
    height: int  # of the tallest padded band
    cuts: tuple[int, ...]  # the rows at which bands meet, from 0 to the end
    rows: Array  # of the array, behind each padded row; -1 for zeros
    columns: Array
    inner: tuple[int, int]  # the margins that the last pass needs of the first
    firsts: tuple[_Flat, ...]
    last: _Flat
    unpadded: _Flat | None  # a small stencil's taps in the array itself


def _taps(
    stencil: Stencil, layout: str | None, shape: tuple[int, ...], mode: str
) -> _Taps:
    """Turn a stencil's axial steps into offsets in an array of this layout."""
    offsets = np.empty((2, len(stencil.steps), 2), dtype=np.int64)
    for parity in range(2):
        row, column = to_axial(layout, parity, parity)
        cells = to_cell(layout, *(stencil.steps + np.array([row, column])).T)
        offsets[parity] = np.column_stack(cells) - parity
    weights = np.outer(stencil.weights, [1, 1])
    if layout in BY_COLUMNS:  # vector lanes cannot differ in offset, but can in weight
        split = (offsets[0] != offsets[1]).any(axis=1)
        offsets = np.stack([np.concatenate([offsets[0], offsets[1, split]])] * 2)
        weights = np.concatenate([weights, weights[split] * [0, 1]])
        weights[np.flatnonzero(split), 1] = 0
    if layout is not None and mode != "wrap":  # drop taps that see only zeros outside
        slant = shape[0] * (layout == "axial")
        near = (np.abs(offsets) <= np.add(shape, [2, 2 + slant])).all(axis=(0, 2))
        return _Taps(offsets[:, near], weights[near])
    if (np.abs(offsets) > shape).any():  # join taps that see the same samples
        for axis, size in enumerate(shape):
            cycle, moves = period(size, mode), offsets[..., axis]
            wrapped = (moves + cycle // 2) % cycle - cycle // 2 if cycle else moves
            moves[...] = wrapped.clip(-size, size)
        _, distinct, which = np.unique(offsets[0] @ [4 * shape[1], 1], True, True)
        offsets = offsets[:, distinct]
        weights = np.column_stack([np.bincount(which.ravel(), x) for x in weights.T])
    return _Taps(offsets, weights)


def _even(count: int) -> int:
    return int(count + count % 2)


def _passes(
    kernel: Kernel, layout: str | None, mode: str, shape: tuple[int, ...]
) -> tuple[list[_Taps], list[_Taps]]:
    """Return the first pass of each term that has two, and the last of each."""
    chains = [[_taps(s, layout, shape, mode) for s in term] for term in kernel.terms]
    if layout in BY_COLUMNS:  # the stencil that runs down the columns goes first
        chains = [chain[::-1] for chain in chains]
    return [c[0] for c in chains if len(c) == 2], [c[-1] for c in chains]


def _margin(passes: list[_Taps]) -> Array:
    """Return the rows and columns that some taps reach: even, to keep each parity."""
    reach = np.max([np.zeros(2, int), *(taps.reach for taps in passes)], axis=0)
    return reach + reach % 2


def reach_in_cells(kernel: Kernel, layout: str | None) -> Array:
    """Return from how many rows and columns away a sample can matter."""
    passes = _passes(kernel, layout, "constant", (_ENDLESS, _ENDLESS))
    return np.sum([np.max([t.reach for t in x], axis=0) for x in passes if x], axis=0)


def _flat(taps: list[_Taps], corner: Any, pitch: int, layer: int, dtype: Any) -> _Flat:
    """Join the taps of several terms, whose sources lie `layer` floats apart."""
    offsets = [
        (t.offsets + corner) @ [pitch, 1] + i * layer for i, t in enumerate(taps)
    ]
    weights = np.tile(np.concatenate([t.weights for t in taps]), WIDTH // 2)
    return np.concatenate(offsets, axis=1), weights.astype(dtype).ravel()


def _plan_bands(
    kernel: Kernel, layout: str | None, mode: str, shape: tuple[int, ...], dtype: Any
) -> _Bands:
    """Size the padded band, and lay out each pass's taps in it."""
    height, width = shape
    firsts, lasts = _passes(kernel, layout, mode, shape)
    outer, inner = _margin(firsts), _margin(lasts)
    top, left = (outer + inner).tolist()
    # An odd number of cache lines keeps rows out of each other's cache sets.
    pitch = WIDTH * (-(-(width + 2 * left + _RUN) // WIDTH) | 1)
    band = _even(min(max(_BAND_FLOATS // pitch, 4 * top, 2), height))
    cuts, unpadded = [*range(0, height, band), height], None
    small = not firsts and inner.max() <= _UNPADDED_REACH
    if small and width >= _RUN and height > 2 * band:
        # The thin padded bands at both ends keep reads past a row inside the array.
        thin, step = top + 2, _even(_UNPADDED_FLOATS // width + 1)
        band, end = thin + 1, (height - thin) // 2 * 2
        cuts = [0, *range(thin, end, step), end, height]
        unpadded = _flat(lasts, inner, width, 0, dtype)
    layer = (band + 2 * inner[0]) * pitch if firsts else 0
    return _Bands(
        pitch,
        band,
        tuple(cuts),
        extend(np.arange(-top, height + top), height, mode),
        extend(np.arange(-left, width + left), width, mode),
        tuple(inner.tolist()),
        tuple(_flat([taps], outer, pitch, 0, dtype) for taps in firsts),
        _flat(lasts, inner, pitch, layer, dtype),
        unpadded,
    )


def correlate(
    kernel: Kernel, layout: str | None, mode: str, channels: Array, strict: bool
) -> Array:
    """Return the sums under a kernel for each channel, in bands that stay in cache.

    Zeros lie outside the array unless `mode` extends it. If `strict`, a sum that is not
    finite raises `FloatingPointError`.
    """
    shape, dtype = channels.shape[1:], channels.dtype
    key = "bands", kernel.key, layout, mode, shape, dtype
    plan = PLANS.get(key, lambda: _plan_bands(kernel, layout, mode, shape, dtype))
    pitch, band, cuts, rows, columns, (top, left), firsts, last, unpadded = plan
    height, width = shape
    margins, deep = len(rows) - height, band + 2 * top
    result, n_bands = np.empty(channels.shape, dtype), len(cuts) - 1

    def run_bands(first: int, stop: int) -> None:
        padded = empty_packs((band + margins) * pitch // WIDTH, dtype)
        middle = empty_packs(len(firsts) * deep * pitch // WIDTH, dtype)
        padded[:] = middle[:] = 0
        layers = middle.reshape(len(firsts), deep, pitch)
        for number in range(first, stop):
            channel, band_number = divmod(number, n_bands)
            if band_number == 0 or number == first:
                image = frozen(np.ascontiguousarray(channels[channel]).view())
            start, end = cuts[band_number : band_number + 2]
            out, lines = result[channel, start:end], rows[start : end + margins]
            if unpadded is not None and start > 0 and end < height:
                source = image.ravel()[(start - top) * width - left :]
                finite = _sum_in_pieces(source, width, unpadded, out, width)
                _mend_sides(image, lines, columns, pitch, last, out)
            else:
                _pad(image, lines, columns, padded, pitch)
                for taps, target in zip(firsts, layers, strict=True):
                    target = target[: len(out) + 2 * top]
                    _sum_in_pieces(padded, pitch, taps, target, width + 2 * left)
                source = middle if firsts else padded
                finite = _sum_in_pieces(source, pitch, last, out, width)
            if strict and not finite:
                raise FloatingPointError

    workers = check_workers(None) if channels.size > MIN_THREADED_SIZE else 1
    parallel_for(run_bands, len(channels) * n_bands, workers, channels.size)
    return result


def _sum_in_pieces(
    source: Array, pitch: int, taps: _Flat, out: Array, width: int
) -> bool:
    stop_if_asked()
    source = frozen(source.view())  # one compiled signature for all inputs
    if out.size * taps[0].shape[1] <= _CALL_TERMS:
        return _sum_taps(source, pitch, taps, out, 0, width)
    cells = max(_CALL_TERMS // taps[0].shape[1] // _RUN, 1) * _RUN
    rows, finite = _even(max(cells // width, 1)), True
    for top in range(0, len(out), rows):
        piece = source[top * pitch :], pitch, taps, out[top : top + rows]
        for left in range(0, width, cells):
            stop_if_asked()
            finite &= _sum_taps(*piece, left, min(left + cells, width))
    return finite


@jit
def _mend_sides(
    image: Array, rows: Array, columns: Array, pitch: int, taps: _Flat, out: Array
) -> None:
    """Sum again the cells whose taps ran into another row, as if from a padded band."""
    (offsets, weights), width = taps, image.shape[1]
    margin = min((len(columns) - width) // 2, width)
    down, across = offsets // pitch, offsets % pitch
    for i in range(len(out)):
        for side in range(margin):
            for j in (side, width - 1 - side):
                total = out.dtype.type(0)
                for tap in range(offsets.shape[1]):
                    row = rows[i + down[i & 1, tap]]
                    column = columns[j + across[i & 1, tap]]
                    if column >= 0:
                        weight = weights[tap * WIDTH + (j & 1)]
                        total = fused(image[row, column], weight, total)
                out[i, j] = total


@jit
def _pad(image: Array, rows: Array, columns: Array, out: Array, pitch: int) -> None:
    width = image.shape[1]
    left = (len(columns) - width) // 2
    for i in range(len(rows)):
        line = out[i * pitch : i * pitch + len(columns)]
        if rows[i] < 0:
            line[:] = 0
            continue
        source, inside = image[rows[i]], line[left:]
        for j in range(width):
            inside[j] = source[j]
        for j in range(left):
            for k in (j, left + width + j):
                line[k] = source[columns[k]] if columns[k] >= 0 else 0


@jit
def _sum_taps(
    source: Array, pitch: int, taps: _Flat, out: Array, left: int, right: int
) -> bool:
    """Fill some columns of `out`, and return whether their sum is finite."""
    offsets, weights = taps
    zeros, tail = np.zeros(WIDTH, out.dtype), np.empty(_RUN, out.dtype)
    overall = load(zeros, 0)
    for row in range(len(out)):
        row_offsets = offsets[row & 1]
        for column in range(left, right, _RUN):
            a = b = c = d = load(zeros, 0)
            for tap in range(offsets.shape[1]):
                at = row * pitch + column + row_offsets[np.uint64(tap)]
                weight = load(weights, tap)
                a = a + lanewise(load_at(source, at), weight)
                b = b + lanewise(load_at(source, at + WIDTH), weight)
                c = c + lanewise(load_at(source, at + 2 * WIDTH), weight)
                d = d + lanewise(load_at(source, at + 3 * WIDTH), weight)
            overall = overall + ((a + b) + (c + d))
            if column + _RUN <= right:
                for k, total in enumerate((a, b, c, d)):
                    store_at(out, row * out.shape[1] + column + k * WIDTH, total)
            else:
                for k, total in enumerate((a, b, c, d)):
                    store_at(tail, k * WIDTH, total)
                for j in range(right - column):
                    out[row, column + j] = tail[j]
    store(tail, 0, overall)
    return np.isfinite(tail[:WIDTH].sum())
