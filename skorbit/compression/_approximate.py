"""An image rebuilt from its largest coefficients."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, ChannelAxis, check_keep, largest
from .._tiling import block_dct, check_tile_size, refuse_oversize
from ..lattice._internal import BY_COLUMNS, LatticeLike, Samples, lattice_of, tiling_of
from ..weyl import WeylGroup
from ._encode._make_planes import smooth_fill
from ._format._shapes import SQUARE


def _keep_largest(coefficients: Array, keep: float) -> Array:
    kept = largest(coefficients.reshape(1, -1), check_keep(keep, coefficients.size))
    return coefficients * kept.reshape(coefficients.shape)


def approximate(
    image: ArrayLike,
    keep: float,
    *,
    group: str | WeylGroup | None = None,
    family: str = "C",
    tile_size: int | tuple[int, int] | None = None,
    lattice: LatticeLike = None,
    channel_axis: ChannelAxis = None,
) -> Array:
    """Rebuild an image from its largest orbit coefficients [1]_.

    Parameters
    ----------
    %(image)s
    keep : int or float
        How many coefficients to keep, over all tiles and channels: a count, or a
        fraction from 0.0 to 1.0. Padded tilings have more of them than there are
        samples, so compare groups by a count.
    group : str or WeylGroup, optional
        By default C2 on square pixels, A2 on hexagonal lattices and the grid's
        own on a simplex. Off a simplex, ``"A1xA1"`` with C is SciPy's
        orthonormal DCT-II of the array.
    family : str, default "C"
        One of the group's families. On an `OrbitGrid`, ``"C"`` means its own.
    tile_size : int or (int, int), optional
        Transform tiles of this size, not the whole image.
    %(lattice)s %(channel_axis)s

    Returns
    -------
    ndarray
        The approximation, as floats. Integers are not scaled.

    %(references_to_paper)s

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import OrbitGrid
    >>> from skorbit.compression import approximate
    >>> approximate([4.0, 4.0, 4.3], 1, lattice=OrbitGrid("A2", 1))
    array([4.1, 4.1, 4.1])
    """
    geometry = lattice_of(image, lattice, channel_axis)
    planar = geometry.grid is None
    if group is None and planar:
        group = "A2" if geometry.hexagonal else "C2"
    use_dct = planar and family == "C" and WeylGroup(group or SQUARE).name == SQUARE
    if planar and not use_dct:
        refuse_oversize(geometry.shape)
    samples = Samples(image, lattice, None, channel_axis, preserve_range=True)
    values = samples.zero_filled()
    if use_dct or samples.valid is not None:
        arrays = geometry.to_array(values)
        masks = np.broadcast_to(geometry.occupied(samples.valid), arrays.shape)
        arrays = np.array(list(map(smooth_fill, arrays, masks)))
        values = geometry.from_array(arrays)

    if use_dct:
        tile = check_tile_size(tile_size) or geometry.array_shape
        if tile_size is not None and geometry.layout in BY_COLUMNS:
            tile = tile[::-1]
        coefficients = _keep_largest(block_dct(arrays, tile, False), keep)
        result = geometry.from_array(block_dct(coefficients, tile, True))
    else:
        stated_family = None if family == "C" else family
        tiling = tiling_of(geometry, group, stated_family, tile_size)
        coefficients = tiling.transform(values.reshape(len(values), -1), "ortho")
        result = tiling.inverse(_keep_largest(coefficients, keep), "ortho")
    # A constant is one number, however many domains hold it.
    constant = keep and np.ptp(values) <= 8 * np.spacing(abs(values.flat[0]))
    return samples.finish(values.copy() if constant else result.reshape(values.shape))
