"""The median under any footprint, by a histogram that slides along each row.

Each tile is sorted by region and then by value, and the histogram counts places in that
order. So every dtype is served alike, at a cost in proportion to the number of runs.
What lies outside is never built: a sample that a mode repeats is counted that often.
"""

from typing import Any

import numpy as np

from .._native import jit, parallel_map, stop_if_asked
from .._shared import Array, check_workers, extend, period
from ..lattice._internal import Lattice, footprint_runs, framed, row_shift, runs_margins

_TILE = 64  # the least side of a tile; even, to keep the parity of rows
_BIN = 64  # places in one bin of the coarse histogram
_CALL_STEPS = 2**24  # of a run, in one compiled call, which Ctrl-C waits for


@jit
def _slide(
    places: Array,
    firsts: Array,
    runs: Array,
    rows: Array,
    columns: Array,
    shifts: Array,
    repeats: tuple[int, int, int],
    top: int,
    left: int,
    out: Array,
) -> None:
    """Write the places of the two middle samples of each window, from (top, left) on.

    `firsts` is the first place of each place's region. `rows` and `columns` are the
    lines of `places` behind those that the windows cover; -1 is missing.
    `repeats` holds the period of `columns`, or else the two past which all are alike.
    """
    (cycle, low, high), has_regions = repeats, firsts[-1] > 0
    fine = np.empty(places.size, np.int32)
    coarse = np.empty(places.size // _BIN + 1, np.int32)
    counts = np.empty(places.size, np.int32)  # of each region, at its first place
    for i in range(top, top + len(out)):
        fine[:], coarse[:], counts[:] = 0, 0, 0
        for j in range(left, left + out.shape[2]):
            gained = 0
            for k in range(len(runs)):
                row = np.uint64(i + runs[k, 0])
                if rows[row] < 0:
                    continue
                at, line = j + shifts[row] - shifts[i], np.uint64(rows[row])
                first, last = at + runs[k, 1], at + runs[k, 2]
                if j > left:
                    for column, times in ((last, 1), (first - 1, -1)):
                        cell = columns[np.uint64(column)]
                        if cell >= 0:
                            place = places[line, np.uint64(cell)]
                            fine[place] += times
                            coarse[place // _BIN] += times
                            if has_regions:
                                counts[firsts[place]] += times
                            else:  # a register is quicker
                                gained += times
                    continue
                # A row starts with all cells, but visits each repeated one only once.
                start, end = min(max(first, low), last), max(min(last, high), first)
                if cycle:
                    start, end = first, min(last, first + cycle - 1)
                for column in range(start, end + 1):
                    cell = columns[np.uint64(column)]
                    if cell < 0:
                        continue
                    if cycle:
                        times = (last - column) // cycle + 1
                    else:
                        times = 1 + (column == start) * (start - first)
                        times += (column == end) * (last - end)
                    place = places[line, np.uint64(cell)]
                    fine[place] += times
                    coarse[place // _BIN] += times
                    counts[firsts[place]] += times
            counts[0] += gained
            centre = places[rows[i], columns[j]]
            cursor = np.int64(firsts[centre])
            count, passed = counts[cursor], 0
            for half in range(2):
                rank = (count - 1 + half) // 2
                while count and passed + fine[cursor] <= rank:
                    in_bin = coarse[cursor // _BIN]
                    is_whole_bin = cursor % _BIN == 0 and passed + in_bin <= rank
                    passed += in_bin if is_whole_bin else fine[cursor]
                    cursor += _BIN if is_whole_bin else 1
                out[i - top, half, j - left] = cursor if count else centre


def _lines(covered: Array, size: int, mode: str) -> tuple[Array, Array]:
    """Return the distinct lines that a mode puts at `covered`, and which is where."""
    lines = extend(covered, size, mode)
    if covered[0] >= 0 and covered[-1] < size:
        return lines, lines - lines[0]
    if mode == "ignore":
        return lines[lines >= 0], np.where(lines < 0, -1, lines - max(covered[0], 0))
    distinct = np.unique(lines)
    return distinct, distinct.searchsorted(lines)


def wide_median(
    lattice: Lattice,
    values: Array,
    regions: Array,
    footprint: Any,
    mode: str,
    cval: Any,
    upper: bool,
) -> Array:
    """Take medians within `regions`, where -1 is missing and 0 holds `cval`.

    Of the middle two, `upper` takes the greater.
    """
    runs = footprint_runs(lattice, footprint, clip=mode == "ignore")
    reach = runs_margins(lattice, runs)
    if mode == "constant":  # one more line, which the index -1 finds, is the outside
        arrays = framed(lattice, values, (1, 1), mode, cval)[:, 1:, 1:]
        regions = framed(lattice, regions, (1, 1), mode, 0)[:, 1:, 1:]
    else:
        arrays = lattice.to_array(values)
        regions = framed(lattice, regions, (0, 0), "ignore", -1)
    # The quickest sorts: by radix for short integers, and else with vector code.
    kind: Any = "stable" if values.itemsize <= 2 else None
    height, width = lattice.array_shape
    out = np.empty((len(values), *lattice.array_shape), values.dtype)
    sides = np.maximum(_TILE, 2 * np.array(reach))

    def run(tile: tuple[int, ...]) -> None:
        channel, corner = tile[0], sides * tile[1:]
        result = out[channel][tuple(map(slice, corner, corner + sides))]
        down, across = map(np.arange, corner - reach, corner + result.shape + reach)
        i, rows = _lines(down, height, mode)
        j, columns = _lines(across, width, mode)
        block, labels = (x[channel % len(x)][i[:, None], j] for x in (arrays, regions))
        order = block.argsort(None, kind)
        order = order[labels.ravel()[order].argsort(kind="stable")]
        places = np.empty(block.shape, np.uint32)
        places.ravel()[order] = np.arange(block.size)
        labels = labels.ravel()[order]
        firsts = np.arange(block.size, dtype=np.uint32)
        firsts[1:] *= labels[1:] != labels[:-1]
        firsts = np.maximum.accumulate(firsts)
        repeats = period(width, mode) or 0, int(-1 - across[0]), int(width - across[0])
        lines = rows, columns, row_shift(lattice.row_layout, down), repeats
        middle = np.empty((len(result), 2, result.shape[1]), np.int64)
        step = _CALL_STEPS // (len(runs) * result.shape[1]) + 1
        for top in range(0, len(result), step):
            stop_if_asked()
            part = middle[top : top + step]
            _slide(places, firsts, runs, *lines, reach[0] + top, reach[1], part)
        low, high = block.ravel()[order[middle.swapaxes(0, 1)]]
        result[:] = high if upper else low
        if values.dtype.kind == "f" and not upper:
            with np.errstate(invalid="ignore"):  # missing samples may be infinite
                np.copyto(result, low / 2 + high / 2, where=low != high)

    tiles = np.ndindex(len(values), *-(-np.array(lattice.array_shape) // sides))
    list(parallel_map(run, list(tiles), check_workers(None)))
    return lattice.from_array(out)
