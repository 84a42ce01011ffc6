"""Each sample's neighbours within a radius: as a sparse graph, and as a table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from .._native import for_blocks, jit, parallel_for
from .._shared import Array, check_mask, check_number, check_workers
from ._lattice import Lattice
from ._resolve import LatticeLike, check_lattice

NO_NEIGHBOUR = np.iinfo(np.int32).max
DIAGONAL = 1.5  # the radius of the 3×3 square
MAX_ENTRIES = 2**28  # in a table
_CALL_ENTRIES = 2**21  # in one compiled call, which Ctrl-C waits for
_ROWS_PER_STEP = 1.16  # on hexagons: 2/√3, rounded up
_MAX_PAIRS = 2**30  # in a graph
TOLERANCE = 1e-6  # in steps: a sample that lies on the radius is within it
_TOUCHED, _DONE = 1, 2  # the states of a sample in `spread`


def steps_within(lattice: Lattice, radius: float) -> Array:
    """Return the steps of a planar lattice up to a length, the shortest first."""
    height, width = lattice.axial_shape
    reach = int(radius * _ROWS_PER_STEP) + 1
    down, across = min(reach, height - 1), min(reach, width - 1)
    steps = np.mgrid[-down : down + 1, -across : across + 1].reshape(2, -1).T
    lengths = np.linalg.norm(steps @ lattice.regular_basis, axis=1)
    order = np.argsort(lengths.round(9), kind="stable")[1:]
    return steps[order[lengths[order] <= radius + TOLERANCE]]


def table_matrix(table: Array, weights: Array, n_samples: int) -> sparse.csr_array:
    """Return a table [sample, step] with its weights as a matrix [sample, sample]."""
    exists = table >= 0
    indptr = np.append(0, np.count_nonzero(exists, axis=1).cumsum())
    dtype = np.int32 if max(table.size, n_samples) < 2**31 else np.int64
    columns, indptr = table[exists].astype(dtype, copy=False), indptr.astype(dtype)
    entries = np.broadcast_to(weights, table.shape)[exists], columns, indptr
    return sparse.csr_array(entries, (len(table), n_samples))


def check_size(pairs: float, limit: int, radius: float) -> None:
    if pairs > limit:
        raise ValueError(
            f"radius={radius:g} joins about {pairs:.2g} pairs of samples, over the "
            f"limit of {limit:,}. Use a smaller radius, or distance_transform."
        )


def distances_within(lattice: Lattice, radius: float) -> sparse.csr_array:
    """Return the distances between different samples, up to `radius`."""
    if lattice.rank == 2:
        steps = steps_within(lattice, radius)
        if len(steps) <= max(lattice.size, 8):
            check_size(lattice.size * len(steps), _MAX_PAIRS, radius)
            lengths = np.linalg.norm(steps @ lattice.regular_basis, axis=1).round(12)
            return table_matrix(lattice.neighbours(steps), lengths, lattice.size)
    # In high rank, or far out, most steps would lead to no sample.
    x = lattice.indices @ lattice.regular_basis
    tree, stride = KDTree(x), len(x) // 100 + 1  # count around some 100 samples
    counts = tree.query_ball_point(x[::stride], radius + TOLERANCE, return_length=True)
    check_size(counts.sum() * stride, _MAX_PAIRS, radius)
    pairs = tree.query_pairs(radius + TOLERANCE, output_type="ndarray")
    i, j = pairs.T.astype(np.int32)
    same_slide = lattice.slide_numbers[i] == lattice.slide_numbers[j]
    i, j = i[same_slide], j[same_slide]
    lengths = np.linalg.norm(x[i] - x[j], axis=1).round(12)
    upper = sparse.csr_array((lengths, (i, j)), (len(x), len(x)))
    return upper + upper.T


def neighbor_graph(
    lattice: LatticeLike,
    shape: Sequence[int] | None = None,
    *,
    radius: float = 1,
    mask: ArrayLike | None = None,
) -> sparse.csr_array:
    """Return the distances between samples that are near each other.

    Parameters
    ----------
    lattice, shape
        As in `positions`.
    radius : float, default 1
        The greatest distance, in steps. The nearest neighbours are 1 apart: four on
        a square lattice, where 1.5 gives eight, and six on a hexagonal one.
    mask : array_like of bool, optional
        False where a sample is missing, which leaves its row and column empty.

    Returns
    -------
    scipy.sparse.csr_array of shape (n, n)
        Symmetric, with no diagonal, and with samples in the order of `positions`.
        Distances are those of the regular lattice, whatever the jitter or stretch
        of the positions. No edge crosses the wall of a grid.

    Examples
    --------
    >>> from skorbit.lattice import neighbor_graph
    >>> neighbor_graph("odd-r", (2, 2)).toarray()
    array([[0., 1., 1., 0.],
           [1., 0., 1., 1.],
           [1., 1., 0., 1.],
           [0., 1., 1., 0.]])
    """
    geometry = check_lattice(lattice, shape)
    graph = distances_within(geometry, check_number(radius, "radius", 0))
    if mask is not None:
        valid = check_mask(mask, geometry.shape, None).ravel()
        graph.data *= valid[graph.indices] & np.repeat(valid, np.diff(graph.indptr))
        graph.eliminate_zeros()
    graph.sort_indices()
    return graph


class Neighbours(NamedTuple):
    """The table that all compiled kernels take.

    Neighbours of sample i are ``i + offsets[kinds[i]]``, up to the first
    `NO_NEIGHBOUR`. Most cells of an array are of one or two kinds, so its table stays
    small at any size.
    """

    kinds: Array  # [sample]
    offsets: Array  # [kind, neighbour], rising


def check_radius(
    lattice: Lattice, radius: float | None, on_squares: float = 1
) -> float:
    """Return a radius, which by default differs on square pixels."""
    if radius is None:
        return on_squares if lattice.square_pixels else 1
    return check_number(radius, "radius", 0)


def radius_reach(lattice: Any, radius: float | None = None, **_: Any) -> int:
    """Return how many rows or columns a radius spans."""
    return int((radius or 1) * (1 if lattice is None else _ROWS_PER_STEP)) + 1


def _line_kinds(size: int, margin: int) -> tuple[Array, Array]:
    """Return a row or column of each kind, and the kind of each."""
    # Away from the sides, only the parity matters.
    lines, margin = np.arange(size), min(margin, size)
    lines[margin : size - margin] = margin + lines[: max(size - 2 * margin, 0)] % 2
    examples, kinds = np.unique(lines, return_inverse=True)
    return examples, kinds.astype(np.int32)


def cell_kinds(lattice: Lattice, margin: int) -> tuple[Array, Array]:
    """Return a sample of each kind, and the kind of each sample."""
    if not lattice.is_array:
        return (np.arange(lattice.size, dtype=np.int32),) * 2
    rows, row_kinds = _line_kinds(lattice.shape[0], margin)
    columns, column_kinds = _line_kinds(lattice.shape[1], margin)
    kinds = np.add.outer(row_kinds * np.int32(len(columns)), column_kinds)
    return np.add.outer(rows * lattice.shape[1], columns).ravel(), kinds.ravel()


def as_offsets(table: Array, samples: Array) -> Array:
    """Return the `Neighbours.offsets` of a table [sample, step], where -1 is none."""
    offsets = np.where(table < 0, NO_NEIGHBOUR, table - samples[:, None])
    return np.sort(offsets.astype(np.int32), axis=1)


def _array_table(lattice: Lattice, radius: float, clamp: bool) -> tuple[Array, Array]:
    steps, margin = steps_within(lattice, radius), radius_reach(lattice.layout, radius)
    if clamp:  # steps past the far side count too
        side = 2 * margin + 1
        steps = steps_within(Lattice(None, (side, side), lattice.basis), radius)
    samples, kinds = cell_kinds(lattice, margin)
    check_size(len(samples) * len(steps), MAX_ENTRIES, radius)
    table = lattice.extended(steps, samples, "nearest" if clamp else "constant")
    return kinds, as_offsets(table, samples)


def _vector_table(lattice: Lattice, radius: float) -> tuple[Array, Array]:
    graph, samples = distances_within(lattice, radius), np.arange(lattice.size)
    counts = np.diff(graph.indptr)
    check_size(lattice.size * int(counts.max()), MAX_ENTRIES, radius)
    offsets = np.full((lattice.size, counts.max()), NO_NEIGHBOUR, np.int32)
    filled = np.arange(counts.max()) < counts[:, None]
    offsets[filled] = graph.indices - samples.repeat(counts)
    return samples.astype(np.int32), np.sort(offsets, axis=1)  # a kind for each sample


def neighbours_within(
    lattice: Lattice, radius: float, clamp: bool = False
) -> Neighbours:
    """Return the neighbours; with `clamp`, square pixels repeat beyond their border."""
    build = partial(_vector_table, lattice, radius)
    if lattice.is_array:
        build = partial(_array_table, lattice, radius, clamp and lattice.square_pixels)
    return Neighbours(*lattice.derived(("neighbours", radius, clamp), build))


def as_rows(values: Array) -> Array:
    """Return channels as read-only rows, so that a kernel compiles once a dtype."""
    rows = np.ascontiguousarray(values).reshape(len(values), -1)
    rows = rows.view(np.uint8 if rows.dtype == bool else rows.dtype)
    rows.flags.writeable = False
    return rows


def over_neighbours(
    kernel: Callable[..., None], table: Neighbours, values: Array, *arguments: Any
) -> Array:
    """Return the `out` of ``kernel(table, rows, *arguments, out, start, stop)``."""
    rows = as_rows(values)
    out, size = np.empty_like(rows), rows.shape[1]
    batch = max(_CALL_ENTRIES // (len(rows) * table.offsets.shape[1] + 1), 256)

    def run(block: slice) -> None:
        kernel(table, rows, *arguments, out, block.start, block.stop)

    for_blocks(run, size, batch, check_workers(None))
    return out.view(values.dtype).reshape(values.shape)


@jit
def spread(table: Neighbours, limits: Array, starts: Array, levels: Array) -> Array:
    """Spread falling `levels` from their `starts`, wherever `limits` are as high.

    A start of ``len(limits) + i`` is sample i, if a higher level has stopped there.
    Several channels may follow one another in `limits`.
    """
    (kinds, offsets), size = table, len(limits)
    out, states = np.zeros_like(limits), np.zeros(size, np.uint8)
    stack = np.empty(size, np.int32)
    for start, level in zip(starts, levels):  # noqa: B905, as Numba has no strict
        i = start if start < size else start - size
        if states[i] == _DONE or (start >= size and states[i] != _TOUCHED):
            continue
        states[i], stack[0], count = _DONE, i, 1
        while count:
            count -= 1
            i = stack[count]
            out[i], kind = level, kinds[np.uint32(i) % np.uint32(len(kinds))]
            for k in range(offsets.shape[1]):
                j = np.uint64(i + offsets[kind, k])
                if offsets[kind, k] != NO_NEIGHBOUR and states[j] != _DONE:
                    states[j] = _TOUCHED
                    if limits[j] >= level:
                        states[j], stack[count], count = _DONE, j, count + 1
    return out


@jit
def _root(parents: Array, i: int) -> int:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


@jit
def _label_rows(table: Neighbours, values: Array, keep: Array, labels: Array) -> None:
    """Label each row by union and find, looking only at the samples already passed."""
    kinds, offsets = table
    parents = np.zeros(values.shape[1] + 1, np.int32)
    for c in range(len(values)):
        row, kept, out, count = values[c], keep[c], labels[c], 0
        for i in range(np.uint64(len(row))):
            if not kept[i]:
                continue
            label, value, kind = np.int32(0), row[i], np.uint64(kinds[i])
            for k in range(np.uint64(offsets.shape[1])):
                offset = offsets[kind, k]
                if offset >= 0:
                    break
                j = np.uint64(np.int64(i) + offset)
                neighbour = out[j]
                if neighbour != label and neighbour != 0 and row[j] == value:
                    if label:
                        a, b = _root(parents, label), _root(parents, neighbour)
                        parents[max(a, b)] = min(a, b)
                    label = neighbour
            if not label:
                count += 1
                parents[count] = label = np.int32(count)
            out[i] = label
        # Parents come before their children, so one pass numbers them in order.
        n_regions = 0
        for n in range(1, count + 1):
            n_regions += parents[n] == n
            parents[n] = n_regions if parents[n] == n else parents[parents[n]]
        for cell in range(len(row)):
            out[cell] = parents[np.uint64(out[cell])]


def label_components(table: Neighbours, values: Array, keep: Array) -> Array:
    """Label each channel's connected sets of equal values from 1, where `keep` is."""
    labels = np.zeros(values.shape, np.int32)
    rows, kept, out = as_rows(values), as_rows(keep), labels.reshape(len(values), -1)

    def run(start: int, stop: int) -> None:
        _label_rows(table, rows[start:stop], kept[start:stop], out[start:stop])

    parallel_for(run, len(values), check_workers(None), values.size)
    return labels
