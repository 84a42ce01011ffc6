"""Two classical denoisers from scikit-image, over any table of neighbours."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._native import jit
from .._shared import (
    Array,
    ChannelAxis,
    check_choice,
    check_integer,
    check_number,
    chunked,
)
from ..filters._internal import check_boundary
from ..lattice._internal import (
    NO_NEIGHBOUR,
    Lattice,
    LatticeLike,
    Neighbours,
    Samples,
    as_rows,
    by_slides,
    namesake,
    neighbours_within,
    resolve,
)

_TINY = 1e-100  # stands for a weight or a width of 0
_MAX_WRAPPED = 101  # the side of a window that wraps round
_BLOCK = 2**18  # samples in one compiled call, which Ctrl-C waits for


@jit
def _chambolle_step(
    table: Neighbours, u: Array, flows: Array, gain: float, rate: float, weight: float
) -> tuple[Array, float]:
    """Update the dual `flows`; return what they add to the image, and u's variation."""
    kinds, offsets = table
    change, rises, variation = np.zeros_like(u), np.empty(offsets.shape[1]), 0.0
    for i in range(len(u)):
        kind, count, squares, outflow = kinds[i], 0, 0.0, 0.0
        while count < len(rises) and offsets[kind, count] != NO_NEIGHBOUR:
            rise = u[np.uint64(i + offsets[kind, count])] - u[i]
            rises[count] = 0 if np.isnan(rise) else rise
            squares += rises[count] ** 2
            count += 1
        slope = math.sqrt(gain * squares)
        shrink = weight / (weight + rate * slope)
        for k in range(count):
            flows[i, k] = flow = (flows[i, k] - rate * gain * rises[k]) * shrink
            change[np.uint64(i + offsets[kind, k])] += flow
            outflow += flow
        change[i] -= outflow
        variation += slope
    return change, variation


@chunked(None)
@namesake("skimage.restoration", scales=True)
def denoise_tv_chambolle(
    image: ArrayLike,
    weight: float = 0.1,
    eps: float = 2.0e-4,
    max_num_iter: int = 200,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Denoise by lowering the total variation, with Chambolle's projection.

    .. versionadded:: 0.4

    Parameters
    ----------
    %(image)s
    weight, eps, max_num_iter : optional
        As in `skimage.restoration.denoise_tv_chambolle`. More weight is smoother.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray
        Each channel, denoised alone. 8- and 16-bit integers are scaled.

    Examples
    --------
    >>> from skorbit.restoration import denoise_tv_chambolle
    >>> denoise_tv_chambolle([[0, 0, 1, 1]], 0.2, lattice="odd-r").round(1)
    array([[0.1, 0.1, 0.9, 0.9]])
    """
    samples = Samples(image, lattice, mask, channel_axis)
    weight = check_number(weight, "weight", 0) or _TINY
    eps = check_number(eps, "eps", 0)

    def denoise(slide: Lattice, values: Array) -> Array:
        table, rank = neighbours_within(slide, 1), slide.rank
        count = 6 if rank == 2 and slide.hexagonal else 2 * rank
        # The squared rises to all neighbours, times this gain, are the squared slope.
        gain, rate = rank / max(count, table.offsets.shape[1]), 1 / (2 * rank)
        result = as_rows(values).copy()
        for u in result:
            noisy, flows = u.copy(), np.zeros((len(u), table.offsets.shape[1]), u.dtype)
            costs, misfit = [], 0.0
            for _ in range(check_integer(max_num_iter, "max_num_iter", 1) - 1):
                change, variation = _chambolle_step(table, u, flows, gain, rate, weight)
                costs.append(misfit + weight * variation)
                if len(costs) > 1 and abs(costs[-1] - costs[-2]) <= eps * costs[0]:
                    break
                np.add(noisy, change, out=u)
                misfit = np.einsum("i,i", change, change, dtype=float)
        return result.reshape(values.shape)

    return samples.finish(by_slides(samples.lattice, denoise, samples.nan_filled()))


@jit
def _add_pairs(
    table: Neighbours, rows: Array, places: Array, gain: float, sums: Array, start: int
) -> None:
    """Add each pair's weighted difference, and its weight, to the sums of both."""
    kinds, offsets = table
    for i in range(start, min(start + _BLOCK, len(kinds))):
        for offset in offsets[kinds[i]]:
            if offset > 0:
                break
            j, squares = np.uint64(i + offset), 0.0
            for axis in range(places.shape[1]):
                squares += (places[j, axis] - places[i, axis]) ** 2
            for c in range(len(rows)):
                rise = rows[c, j] - rows[c, i]
                squares += 0 if np.isnan(rise) else (gain * rise) ** 2
            weight = math.exp(-squares / 2)
            for c in range(len(rows)):
                rise = rows[c, j] - rows[c, i]
                if not np.isnan(rise):
                    sums[c, i, 0] += weight * rise
                    sums[c, j, 0] -= weight * rise
                    sums[c, i, 1] += weight
                    sums[c, j, 1] += weight


def _is_degenerate(samples: Samples, **_: Any) -> bool:
    """Return whether scikit-image would drop an axis, or hand back its input."""
    return 1 in samples.shape or samples.values.min() == samples.values.max()


@namesake("skimage.restoration", scales=True, unless=_is_degenerate)
def denoise_bilateral(
    image: ArrayLike,
    win_size: int | None = None,
    sigma_color: float | None = None,
    sigma_spatial: float = 1,
    bins: int = 10000,
    mode: str | None = None,
    cval: float = 0,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Average the samples that are near both in place and in value.

    .. versionadded:: 0.4

    Parameters
    ----------
    %(image)s
    win_size, sigma_color, sigma_spatial, bins, mode, cval : optional
        As in `skimage.restoration.denoise_bilateral`. On other lattices, and with
        missing samples, the window is a disc of the same area, weights need no
        `bins`, and what lies outside is missing unless `mode` is ``"wrap"``.
    %(lattice)s %(mask)s %(channel_axis)s

    Returns
    -------
    ndarray
        All channels, under the same weights. 8- and 16-bit integers are scaled.

    Examples
    --------
    >>> from skorbit.restoration import denoise_bilateral
    >>> denoise_bilateral([[0, 1, 9, 9]], sigma_color=2, lattice="odd-r").round(1)
    array([[0.3, 0.7, 9. , 9. ]])
    """
    samples = Samples(image, lattice, mask, channel_axis)
    check_boundary(samples.lattice, mode, cval)

    def denoise(geometry: Lattice, values: Array) -> Array:
        rows = as_rows(values)
        known = rows[~np.isnan(rows)]
        if not known.size or known.min() == known.max():
            return values
        check_choice(mode, "mode, where what lies outside is missing,", [None, "wrap"])
        sigma = check_number(sigma_spatial, "sigma_spatial", _TINY)
        side = max(5, 2 * math.ceil(3 * sigma) + 1) if win_size is None else win_size
        radius = check_integer(side, "win_size", 1) / math.sqrt(math.pi)
        width = check_number(sigma_color or known.std(), "sigma_color", 0) or _TINY
        gain = 1 / (
            width * len(rows)
        )  # scikit-image too divides by the channels' count
        margin = 0
        if mode == "wrap":
            check_number(side, "win_size, to wrap round,", 1, _MAX_WRAPPED)
            margin = 2 * math.ceil(radius)  # even, to keep parity
            widths = (0, 0), (margin, margin), (margin, margin)
            padded = np.pad(values, widths, "wrap")
            rows, geometry = as_rows(padded), resolve(lattice, padded.shape[1:])
        table = neighbours_within(geometry, radius)
        places = geometry.indices @ (geometry.regular_basis / sigma)
        sums = np.zeros((*rows.shape, 2))
        for start in range(0, geometry.size, _BLOCK):
            _add_pairs(table, rows, places, gain, sums, start)
        result = (rows + sums[..., 0] / (1 + sums[..., 1])).astype(rows.dtype)
        inside = (slice(margin, n - margin) for n in geometry.shape)
        return result.reshape(-1, *geometry.shape)[:, *inside]

    return samples.finish(by_slides(samples.lattice, denoise, samples.nan_filled()))
