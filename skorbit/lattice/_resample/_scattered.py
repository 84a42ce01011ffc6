"""Between a lattice's samples and values at any positions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._shared import (
    Array,
    ChannelAxis,
    as_float,
    as_masked,
    channel_axes,
    check_choice,
    check_integer,
    refuse_infinite,
    warn,
)
from .._resolve import LatticeLike, check_lattice, sample_ndim
from .._samples import Samples
from ._cells import as_positions, cells_at, refuse_overlap
from ._interpolant import Interpolant, array_means

_MAX_EXACT = 2**53  # whole numbers from here on may change in float64
_PLATEAU = 3  # equal samples in a line, on each side of a boundary between labels
_LABEL_BOUNDARIES = 0.2  # the least fraction of all changes that are such, in labels


def flat_values(samples: Samples) -> tuple[Array, Array | None]:
    """Return the values and where they are valid, as [channel, sample]."""
    size, valid = samples.lattice.size, samples.valid
    values = samples.zero_filled().reshape(-1, size)
    return values, None if valid is None else valid.reshape(-1, size)


def with_channels(result: Array, shape: tuple[int, ...], samples: Samples) -> Array:
    """Return [position, channel] with `shape` where the axes of the samples were."""
    axes = channel_axes(samples.channel_axis, len(samples.shape))
    spatial = [axis for axis in range(len(samples.shape)) if axis not in axes]
    if len(shape) != len(spatial):  # `shape` goes where the first of them was
        ranks = [a - sum(x < a for x in spatial) for a in axes]
        axes = tuple(r if r < spatial[0] else r + len(shape) for r in ranks)
    result = result.reshape(shape + samples.channels)
    return np.moveaxis(result, range(len(shape), result.ndim), axes)


def _looks_like_labels(samples: Samples) -> bool:
    """Return whether the first channel jumps between plateaus, unlike a photograph."""
    lattice, boundaries, changes = samples.lattice, 0, 0
    valid = None if samples.valid is None else samples.valid[:1]
    plane = lattice.to_array(samples.values[:1])[0]
    plane = np.where(lattice.occupied(valid)[0], plane, np.nan)
    for lines in (plane, plane.T):
        jumps = abs(np.diff(lines, axis=0))
        changes += (jumps > 0).sum()
        if len(jumps) >= (width := 2 * _PLATEAU - 1):
            flat = sum(jumps[i : len(jumps) - width + 1 + i] == 0 for i in range(width))
            # No other label lies between two that differ by 1.
            skips = jumps[_PLATEAU - 1 : 1 - _PLATEAU] > 1
            boundaries += (skips & (flat == width - 1)).sum()
    return boundaries > _LABEL_BOUNDARIES * changes


def values_at(samples: Samples, at: Array, order: int) -> Array:
    """Return the values at (..., d) positions, with the caller's channel axes."""
    if check_integer(order, "order") not in (0, 1, 3):
        raise ValueError(f"order must be 0, 1 or 3, got {order}.")
    values, valid = flat_values(samples)
    if order == 0 and samples.dtype.kind in "iu" and abs(values).max() >= _MAX_EXACT:
        raise ValueError(
            "image holds labels of 2**53 or more, which floats cannot keep. Number "
            "them anew, as by np.unique(image, return_inverse=True)."
        )
    if order and samples.dtype.kind in "iu" and _looks_like_labels(samples):
        warn(
            f"image looks like labels, which order={order} blends into other labels. "
            "Pass order=0; or, if its values are amounts, pass them as floats."
        )
    shape, at = at.shape[:-1], at.reshape(-1, at.shape[-1])
    result = np.full((len(at), len(values)), np.nan, values.dtype)
    rest = array_means(samples, at, np.zeros((1, 2)), order, np.zeros(1), result)
    rest |= np.isnan(result[:, 0]).all()  # only the search tells holes from outside
    taken, rest = ~rest, np.flatnonzero(rest)
    for rows, slide in samples.lattice.slides if len(rest) else ():
        present = None if valid is None else valid[:, rows]
        on_slide, inside = Interpolant(slide, values[:, rows], present, order)(at[rest])
        refuse_overlap(taken[rest[inside]])
        taken[rest[inside]], result[rest[inside]] = True, on_slide[inside]
    _warn_if_all_outside(taken)
    return with_channels(result, shape, samples)


def _warn_if_all_outside(inside: Array) -> None:
    if len(inside) > 1 and not inside.any():
        warn(
            "No position lies on the lattice. at must be in the frame of "
            "skorbit.lattice.positions, which for rows and columns is (down, right)."
        )


def locate(at: ArrayLike, *, lattice: LatticeLike) -> Array:
    """Return where compositions lie among a table's `positions`.

    Parameters
    ----------
    at : array_like of shape (..., k), DataFrame, Series or dict
        Counts, fractions or percentages of k components, on the grid or off it. If they
        have the names of the lattice's columns, those are taken, in any order and among
        others. Names that do not match warn. Positions are returned as they are.
    lattice : MixtureLattice or TernaryLattice
        The table. Other lattices take only positions.

    Returns
    -------
    ndarray of shape (..., k - 1)
        The positions, with NaN where `at` has any.

    Examples
    --------
    >>> from skorbit.lattice import compositions, from_mixtures, locate
    >>> grid = from_mixtures(compositions(3, 10))
    >>> locate([[50, 50, 0], [0, 0, 1]], lattice=grid).round(3).tolist()
    [[0.5, 0.0], [0.5, 0.866]]
    """
    shape = (1, 1) if sample_ndim(lattice) == 2 else None
    return as_positions(at, lattice, check_lattice(lattice, shape))


def sample(
    image: ArrayLike,
    at: ArrayLike,
    *,
    order: int = 3,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Interpolate the samples of any lattice at any positions.

    Parameters
    ----------
    %(image)s
    at : array_like of shape (..., d)
        Positions in the frame of `positions`: (down, right) on an array. On a table
        of k components, also (..., k) compositions, as counts, fractions or percent.
        Components are matched by name, as in `locate`.
    order : {3, 1, 0}, default 3
        Cubic, which may overshoot; linear; or the value of the cell, for labels.
        Integers that look like labels warn unless it is 0.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray
        Floats, never scaled, with ``at.shape[:-1]`` in place of the samples' axes.
        NaN outside the lattice's cells, in a missing cell, and where `at` is NaN.

    Examples
    --------
    >>> from skorbit.lattice import sample
    >>> sample([[0, 1], [2, 3]], [[0.5, 0.5], [1, 1.25], [1, 2]]).round(2).tolist()
    [1.5, 3.25, nan]
    """
    samples = Samples(image, lattice, mask, channel_axis, preserve_range=True)
    return values_at(samples, as_positions(at, lattice, samples.lattice), order)


def _sparse_sums(members: Any, values: Any) -> Any:
    """Return ``members @ values`` in floats: CSC for CSC, and else CSR."""
    rows = values.tocsr()
    rows = rows.astype(as_float(rows.data, "values").dtype)
    if values.ndim != 2 or values.shape[0] != members.shape[1]:
        raise ValueError(
            f"Sparse values must have shape ({members.shape[1]}, channels), with a row "
            f"for each position; got {values.shape}."
        )
    if not np.isfinite(rows.data).all():
        raise ValueError(
            "values is sparse, and holds NaN or infinity. Drop those rows."
        )
    sums = type(rows)(members.astype(rows.dtype) @ rows)
    return sums.tocsc() if values.format == "csc" else sums


def binned(
    at: ArrayLike,
    values: ArrayLike | None = None,
    *,
    lattice: LatticeLike,
    shape: Sequence[int] | None = None,
    statistic: str = "mean",
) -> Any:
    """Average or add up scattered values in each cell of a lattice, or count them.

    Parameters
    ----------
    at : array_like of shape (n, d)
        Positions, or compositions on a table, as in `sample`. Those that are NaN, or
        in no cell, are left out.
    values : array_like of shape (n, ...) or sparse matrix, optional
        What was measured at each. Further axes are channels. NaN and masked values
        are left out, and integers are never scaled.
    lattice : str, OrbitGrid, PointLattice, a table of mixtures or None
        Whose cells are the bins. `compositions` makes a full table.
    shape : (int, int), optional
        The shape of the array, if `lattice` is None or a name.
    statistic : {"mean", "sum"}, default "mean"
        A cell with no value has a mean of NaN, and a sum of 0.

    Returns
    -------
    ndarray or sparse matrix
        Floats for each cell, with any channels last. Without `values`, the number of
        positions in each cell. Sparse values give a sparse row for each cell, in the
        order of `positions`; there the mean of an empty cell is 0 too.

    Examples
    --------
    >>> from skorbit.lattice import binned
    >>> at = [[0.1, 0.2], [-0.2, 0.1], [0.9, 1.4]]
    >>> binned(at, [1, 2, 7], lattice="odd-r", shape=(2, 2)).tolist()
    [[1.5, nan], [nan, 7.0]]
    >>> binned(at, lattice="odd-r", shape=(2, 2)).tolist()
    [[2, 0], [0, 1]]
    """
    check_choice(statistic, "statistic", ("mean", "sum"))
    geometry = check_lattice(lattice, shape)
    x = as_positions(at, lattice, geometry)
    cells = cells_at(x.reshape(-1, geometry.rank), geometry)
    _warn_if_all_outside(cells >= 0)
    inside = np.flatnonzero(cells >= 0)
    counts = np.bincount(cells[inside], minlength=geometry.size)
    if values is None:
        return counts.reshape(geometry.shape)
    entries = np.ones(len(inside)), (cells[inside], inside)
    members = sparse.csr_array(entries, (geometry.size, len(cells)))
    if sparse.issparse(values):
        if statistic == "mean":
            members.data /= counts.repeat(counts)
        return _sparse_sums(members, values)
    masked, leading = as_masked(values, "values"), x.shape[:-1]
    if masked.shape[: len(leading)] != leading:
        raise ValueError(
            f"values must have shape {leading}, one for each position, with any "
            f"channels after that; got {masked.shape}."
        )
    floats = as_float(np.ma.getdata(masked), "values")
    present = ~(np.isnan(floats) | np.ma.getmaskarray(masked))
    channels = masked.shape[len(leading) :]
    floats = np.where(present, floats, 0).reshape(len(cells), math.prod(channels))
    refuse_infinite(floats, "values")
    result = members @ floats
    if statistic == "mean":
        with np.errstate(invalid="ignore"):
            result /= members @ present.reshape(floats.shape)
    return result.astype(floats.dtype, copy=False).reshape(geometry.shape + channels)
