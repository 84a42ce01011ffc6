"""Apply stencils to a 2-D array, square or hexagonal, in place of resampling it."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._native import (
    MIN_THREADED_SIZE,
    PLANS,
    WIDTH,
    empty_packs,
    jit,
    lanewise,
    load,
    load_at,
    parallel_for,
    stop_if_asked,
    store_at,
)
from ..._shared import Array, check_workers, extend, frozen, period
from ...lattice._internal import BY_COLUMNS, to_axial, to_cell
from ._kernels import Kernel, Stencil

_RUN = 4 * WIDTH  # columns summed together, in registers
_BAND_FLOATS = 2**16
_UNPADDED_SIDE, _UNPADDED_REACH = 400, 2  # from there on, a padded copy costs more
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
    height: int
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
    if layout is not None:  # drop taps that see only the zeros outside
        slant = shape[0] * (layout == "axial")
        near = (np.abs(offsets) <= np.add(shape, [2, 2 + slant])).all(axis=(0, 2))
        return _Taps(offsets[:, near], weights[near])
    if (np.abs(offsets) > shape).any():  # join taps that see the same samples
        for axis, size in enumerate(shape):
            cycle, moves = period(size, mode), offsets[..., axis]
            moves[...] = (
                (moves + cycle // 2) % cycle - cycle // 2
                if cycle
                else np.clip(moves, -size, size)
            )
        _, distinct, which = np.unique(offsets[0] @ [4 * shape[1], 1], True, True)
        offsets = offsets[:, distinct]
        weights = np.outer(np.bincount(which.ravel(), stencil.weights), [1, 1])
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
    return np.array(
        [_even(max((t.reach[i] for t in passes), default=0)) for i in (0, 1)]
    )


def reach_in_cells(
    kernel: Kernel, layout: str | None, mode: str, shape: tuple[int, ...]
) -> Array:
    """Return from how many rows and columns away a sample can matter."""
    firsts, lasts = _passes(kernel, layout, mode, shape)
    return _margin(firsts) + _margin(lasts)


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
    layer = (band + 2 * inner[0]) * pitch if firsts else 0
    small = not firsts and len(lasts) == 1 and inner.max() <= _UNPADDED_REACH
    return _Bands(
        pitch,
        band,
        extend(np.arange(-top, height + band + top), height, mode),
        extend(np.arange(-left, width + left), width, mode),
        tuple(inner.tolist()),
        tuple(_flat([taps], outer, pitch, 0, dtype) for taps in firsts),
        _flat(lasts, inner, pitch, layer, dtype),
        _flat(lasts, [_UNPADDED_REACH, 0], width, 0, dtype) if small else None,
    )


def correlate(kernel: Kernel, layout: str | None, mode: str, channels: Array) -> Array:
    """Return the sums under a kernel for each channel, in bands that stay in cache.

    Zeros lie outside the array unless `mode` extends it.
    """
    shape, dtype = channels.shape[1:], channels.dtype
    key = "bands", kernel.key, layout, mode, shape, dtype
    plan = PLANS.get(key, lambda: _plan_bands(kernel, layout, mode, shape, dtype))
    large = min(shape) >= _UNPADDED_SIDE and channels.flags.c_contiguous
    if large and plan.unpadded is not None:
        result = _inner_cells(plan.unpadded, channels)
        _fill_border(kernel, layout, mode, channels, result)
        return result
    return _in_bands(plan, channels)


def _in_bands(plan: _Bands, channels: Array) -> Array:
    """Pad each band of rows, run the first passes on it, and then the last."""
    pitch, band, rows, columns, (inner_top, inner_left), firsts, last, _ = plan
    height, width = channels.shape[1:]
    margins, deep = len(rows) - height - band, band + 2 * inner_top
    result, starts = np.empty(channels.shape, channels.dtype), range(0, height, band)

    def run_bands(first: int, stop: int) -> None:
        padded = empty_packs((band + margins) * pitch // WIDTH, channels.dtype)
        middle = empty_packs(len(firsts) * deep * pitch // WIDTH, channels.dtype)
        padded[:] = middle[:] = 0
        layers = middle.reshape(len(firsts), deep, pitch)
        for number in range(first, stop):
            channel, band_number = divmod(number, len(starts))
            if band_number == 0 or number == first:
                source = frozen(np.ascontiguousarray(channels[channel]).view())
            start, count = starts[band_number], min(band, height - starts[band_number])
            _pad(source, rows[start : start + count + margins], columns, padded, pitch)
            for taps, target in zip(firsts, layers, strict=True):
                target = target[: count + 2 * inner_top]
                _sum_in_pieces(padded, pitch, *taps, target, width + 2 * inner_left)
            out = result[channel, start : start + count]
            _sum_in_pieces(middle if firsts else padded, pitch, *last, out, width)

    workers = check_workers(None) if channels.size > MIN_THREADED_SIZE else 1
    parallel_for(run_bands, len(channels) * len(starts), workers, channels.size)
    return result


def _inner_cells(taps: _Flat, channels: Array) -> Array:
    """Sum a small stencil straight from the image. The border is left unset."""
    (count, height, width), frame = channels.shape, _UNPADDED_REACH
    result, step = np.empty_like(channels), _even(4 * _BAND_FLOATS // width + 1)
    # Two more rows at each end keep the reads past a row's ends inside the image.
    starts = range(frame + 2, height - frame - 2, step)

    def run_bands(first: int, stop: int) -> None:
        for channel, band_number in (
            divmod(n, len(starts)) for n in range(first, stop)
        ):
            start = starts[band_number]
            source = channels[channel, start - frame :].ravel()
            out = result[channel, start : min(start + step, starts.stop)]
            _sum_in_pieces(source, width, *taps, out, width)

    parallel_for(run_bands, count * len(starts), check_workers(None), channels.size)
    return result


def _fill_border(
    kernel: Kernel, layout: str | None, mode: str, channels: Array, result: Array
) -> None:
    """Set the cells that `_inner_cells` leaves, from opposite sides put together."""
    for axis, depth in ((1, _UNPADDED_REACH + 2), (2, _UNPADDED_REACH)):
        lines, out = channels.swapaxes(0, axis), result.swapaxes(0, axis)
        last = 2 * depth + len(lines) % 2  # so that each line keeps its parity
        sides = np.concatenate([lines[: 2 * depth], lines[-last:]]).swapaxes(0, axis)
        border = correlate(kernel, layout, mode, sides).swapaxes(0, axis)
        out[:depth], out[-depth:] = border[:depth], border[-depth:]


def _sum_in_pieces(
    source: Array, pitch: int, offsets: Array, weights: Array, out: Array, width: int
) -> None:
    stop_if_asked()
    source = frozen(source.view())  # one compiled signature for all inputs
    if out.size * offsets.shape[1] <= _CALL_TERMS:
        _sum_taps(source, pitch, offsets, weights, out, 0, width)
        return
    cells = max(_CALL_TERMS // max(offsets.shape[1], 1) // _RUN, 1) * _RUN
    rows = _even(max(cells // width, 1))
    for top in range(0, len(out), rows):
        piece = source[top * pitch :], pitch, offsets, weights, out[top : top + rows]
        for left in range(0, width, cells):
            stop_if_asked()
            _sum_taps(*piece, left, min(left + cells, width))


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
    source: Array,
    pitch: int,
    offsets: Array,
    weights: Array,
    out: Array,
    left: int,
    right: int,
) -> None:
    zeros, tail = np.zeros(WIDTH, out.dtype), np.empty(_RUN, out.dtype)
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
            if column + _RUN <= right:
                for k, total in enumerate((a, b, c, d)):
                    store_at(out, row * out.shape[1] + column + k * WIDTH, total)
            else:
                for k, total in enumerate((a, b, c, d)):
                    store_at(tail, k * WIDTH, total)
                for j in range(right - column):
                    out[row, column + j] = tail[j]
