"""Images, and samples with gaps between them, as lists of fundamental domains."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial import KDTree

from .._shared import (
    Array,
    ChannelAxis,
    as_float,
    as_numeric,
    channel_shape,
    channels_back,
    channels_first,
    check_shape,
    listed_axes,
    refuse_infinite,
    refuse_masked,
    sample_shape,
)
from ..weyl import OrbitGrid, WeylGroup
from ..weyl._internal import check_family, grid_key, pixel_matrix
from ._cuts import check_tile_size
from ._tiling import Batch, Tiling, cover_image, tile_shape

MAX_PIXELS = 2**28


def refuse_oversize(shape: tuple[int, ...]) -> None:
    """Raise if an image of this shape is too large to tile."""
    if math.prod(shape) > MAX_PIXELS:
        raise ValueError(f"shape {shape} has over {MAX_PIXELS:,} pixels, the limit.")


class OrbitTiling:
    """A way to lay an image on fundamental domains, with no resampling.

    Every pixel lands on a grid point, so `merge` undoes `split` exactly. Grid
    points that stick out of a tile hold its mirror image.

    Parameters
    ----------
    shape : (int, int)
        The image's height and width, up to 268 million pixels.
    group : str or WeylGroup, default "A2"
        A group of rank 2, or ``"A1"`` to take each row apart.
    family : str, default "C"
        One of the group's families.
    tile_size : int or (int, int), optional
        The sides of the tiles; those at the bottom and right may be smaller. By
        default the image is one tile, or, if it is over 1.5 times as long as it
        is wide, a line of nearly square ones.

    Notes
    -----
    Each tile is left whole or cut in 2, 4, 6 or 12 pieces, whichever needs the
    fewest grid points. With A2 and C, a square of side n ≥ 3 gives the paper's
    two triangles, at M = n - 1 and n - 2, and exactly n² points. Domains are in
    row-major order of their tiles. The cuts and their order will not change.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit.lattice import OrbitTiling
    >>> image = np.arange(9.0).reshape(3, 3)
    >>> tiling = OrbitTiling(image.shape)
    >>> tiling.grids
    (OrbitGrid('A2', 2, family='C'), OrbitGrid('A2', 1, family='C'))
    >>> tiling.split(image)
    [array([0., 1., 2., 3., 4., 6.]), array([8., 7., 5.])]
    >>> np.array_equal(tiling.merge(tiling.split(image)), image)
    True
    """

    def __init__(
        self,
        shape: Sequence[int],
        group: str | WeylGroup = "A2",
        family: str = "C",
        tile_size: int | Sequence[int] | None = None,
    ) -> None:
        self.shape = check_shape(shape, "shape", [2])
        self.group, self.family = WeylGroup(group), family
        self.tile_size = tile_size
        check_family(self.group, family)
        if self.group.rank > 2:
            raise ValueError(
                "group must have rank 1 or 2 to tile an image, such as 'A2', 'C2' or "
                f"'G2'; got {self.group.name!r}."
            )
        refuse_oversize(self.shape)
        self._tile = tile_shape(self.shape, self.group, check_tile_size(tile_size))

    def __repr__(self) -> str:
        return (
            f"OrbitTiling({self.shape}, group={self.group.name!r}, "
            f"family={self.family!r}, tile_size={self.tile_size!r})"
        )

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return OrbitTiling, (self.shape, self.group.name, self.family, self.tile_size)

    @cached_property
    def _tiling(self) -> Tiling:
        batches = cover_image(self.shape, self.group, self.family, self._tile)
        return Tiling(batches, self.shape[0] * self.shape[1])

    @cached_property
    def _owners(self) -> Array:
        return self._tiling.owners()

    def _in_order(self, items: list[Any]) -> list[Any]:
        """Sort one item for each domain from the order of the batches."""
        numbers = np.concatenate([batch.domains for batch in self._tiling.batches])
        return [items[i] for i in np.argsort(numbers)]

    @cached_property
    def grids(self) -> tuple[OrbitGrid, ...]:
        """The grid of each domain."""
        batches = self._tiling.batches
        return tuple(self._in_order([b.grid for b in batches for _ in b.domains]))

    def split(
        self, image: ArrayLike, *, channel_axis: ChannelAxis = None
    ) -> list[Array]:
        """Return the samples of each domain.

        Parameters
        ----------
        image : array_like
            An image of this tiling's shape. Integers are not scaled.
        channel_axis : int or tuple of int, optional
            The axis of `image` that holds channels, if any.

        Returns
        -------
        list of ndarray
            One for each of `grids`: ``(len(grid),)``, or ``(*channels, len(grid))``.
        """
        array = as_numeric(image, "image", allow_complex=True)
        if (shape := sample_shape(array.shape, 2, channel_axis)) != self.shape:
            raise ValueError(f"image must have shape {self.shape}, got {shape}.")
        refuse_masked(image, "image")
        channels = channel_shape(array.shape, channel_axis)
        array = as_float(array, "image", allow_complex=True)
        refuse_infinite(array, "image")
        flat = channels_first(array, 2, channel_axis).reshape(*channels, -1)
        batches = (flat[..., batch.samples] for batch in self._tiling.batches)
        parts = [part for batch in batches for part in np.moveaxis(batch, -2, 0)]
        return self._in_order(parts)

    def merge(
        self, parts: Sequence[ArrayLike], *, channel_axis: ChannelAxis = None
    ) -> Array:
        """Return the image whose domains hold `parts`.

        Parameters
        ----------
        parts : sequence of array_like
            Samples for each of `grids`, as `split` returns them.
        channel_axis : int or tuple of int, optional
            Where the image is to have its channels, if the parts have any.

        Returns
        -------
        ndarray
            The image.
        """
        if len(parts) != len(self.grids):
            raise ValueError(
                f"parts must hold {len(self.grids)} arrays, one for each grid; "
                f"got {len(parts)}."
            )
        arrays = [as_float(part, "parts", allow_complex=True) for part in parts]
        channels = arrays[0].shape[: len(listed_axes(channel_axis))]
        for i, (array, grid) in enumerate(zip(arrays, self.grids, strict=True)):
            refuse_masked(parts[i], f"parts[{i}]")
            if array.shape != (*channels, len(grid)):
                raise ValueError(
                    f"parts[{i}] must have shape {(*channels, len(grid))} with "
                    f"channel_axis={channel_axis}, got {array.shape}."
                )
        ordered = [arrays[i] for batch in self._tiling.batches for i in batch.domains]
        joined = np.concatenate(ordered, axis=-1)
        refuse_infinite(joined, "parts")
        image = joined[..., self._owners].reshape(-1, *self.shape)
        return channels_back(image, channel_axis, channels)


def tile_array(
    shape: tuple[int, ...],
    cells: Array | None,
    group: str | WeylGroup,
    family: str,
    tile_size: Any,
) -> Tiling:
    """Cover the samples in these flat cells; empty cells repeat the nearest."""
    whole = OrbitTiling(shape, group, family, tile_size)._tiling
    if cells is None:
        return whole
    samples = np.full(shape, -1)
    samples.flat[cells] = np.arange(len(cells))
    exists = samples.ravel() >= 0
    nearest = ndimage.distance_transform_edt(
        samples < 0, return_distances=False, return_indices=True
    )
    samples = samples[tuple(nearest)].ravel()
    batches = []
    for batch in whole.batches:
        owns = batch.owns & exists[batch.samples]
        if (used := owns.any(axis=1)).any():
            tables = batch.domains, samples[batch.samples], owns, batch.axes
            batches.append(Batch(batch.grid, *(table[used] for table in tables)))
    return Tiling(batches, len(cells))


def tile_grid(grid: OrbitGrid, points: Array) -> Tiling:
    """Cover the samples at these points of a grid; others repeat the nearest."""
    samples, owns = np.zeros(len(grid), int), np.zeros(len(grid), bool)
    samples[points], owns[points] = np.arange(len(points)), True
    if not owns.all():
        tree = KDTree(grid.coordinates[points])
        samples[~owns] = tree.query(grid.coordinates[~owns])[1]
    grid = OrbitGrid(*grid_key(grid))  # so as not to keep the caller's arrays alive
    rank = grid.group.rank
    axes = np.linalg.inv(pixel_matrix(grid.group)) if rank == 2 else np.eye(rank)
    batch = Batch(grid, np.zeros(1, dtype=int), samples[None], owns[None], axes[None])
    return Tiling([batch], len(points))
