"""From a value of ``lattice=`` to its `Lattice`."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .._shared import Array, check_choice, check_shape
from .._tiling import Tiling, check_tile_size, tile_array, tile_grid
from ..weyl import OrbitGrid, WeylGroup
from ..weyl._internal import check_family, is_hexagonal, pixel_matrix
from ._lattice import LAYOUTS, Lattice, unit_steps
from ._mixtures._mixture_lattice import MixtureLattice, TernaryLattice
from ._points._point_lattice import PointLattice

MAX_PIXELS = 2**28  # of an array that is made from a shape

LatticeLike: TypeAlias = (
    str | OrbitGrid | PointLattice | TernaryLattice | MixtureLattice | None
)


def sample_ndim(lattice: LatticeLike) -> int:
    """Return the number of axes that one channel has on a lattice."""
    if isinstance(lattice, PointLattice | TernaryLattice | MixtureLattice | OrbitGrid):
        return 1
    if isinstance(lattice, str | None) and lattice in LAYOUTS:
        return 2
    expected = (
        f"lattice must be {', '.join(map(repr, LAYOUTS))}, an OrbitGrid, or the "
        "result of from_points, from_ternary or from_mixtures"
    )
    if isinstance(lattice, str):
        raise ValueError(f"{expected}; got {lattice!r}.")
    raise TypeError(f"{expected}; got {type(lattice).__name__}.")


def picture_axes(lattice: LatticeLike) -> tuple[list[int], bool]:
    """Return the axes of positions that are a picture's x and y, and if y runs down."""
    axes = "array" if sample_ndim(lattice) == 2 else getattr(lattice, "axes", "xy")
    return [1, 0] if axes == "array" else [0, 1], axes != "xy"


def grid_step(group: WeylGroup) -> float:
    """Return M times the distance between neighbours on a group's grids."""
    return float(np.linalg.norm(group.coweights, axis=1).min())


def _on_grid(grid: OrbitGrid) -> Lattice:
    group, layout, step = grid.group, None, grid_step(grid.group)
    basis: Array = group.coweights / step
    if group.rank == 2:
        basis = np.linalg.solve(pixel_matrix(group).T, basis)
        layout = "axial" if is_hexagonal(group) else None
    return Lattice(layout, (len(grid),), basis, grid=grid, step_length=step / grid.M)


def resolve(lattice: LatticeLike, shape: tuple[int, ...]) -> Lattice:
    """Return the lattice of channels of the given shape."""
    if isinstance(lattice, str | None):
        return Lattice(lattice, shape, unit_steps(lattice))
    if shape != (len(lattice),):
        raise ValueError(
            f"image has {shape[0]} samples, but the lattice has {len(lattice)}."
        )
    return _on_grid(lattice) if isinstance(lattice, OrbitGrid) else lattice._lattice


def check_lattice(lattice: LatticeLike, shape: Sequence[int] | None) -> Lattice:
    """Return the lattice of a call that has no image to take its shape from."""
    if sample_ndim(lattice) == 2:
        if shape is None:
            raise ValueError(
                f"lattice={lattice!r} is an array, so it needs shape=(rows, columns)."
            )
        rows, columns = check_shape(shape, "shape", [2])
        if rows * columns > MAX_PIXELS:
            raise ValueError(f"shape={shape} has over {MAX_PIXELS:,} cells.")
        return resolve(lattice, (rows, columns))
    n = len(lattice)  # type: ignore[arg-type]
    if shape is not None and check_shape(shape, "shape", [1]) != (n,):
        raise ValueError(f"shape must be None or ({n},) on this lattice, got {shape}.")
    return resolve(lattice, (n,))


def positions(lattice: LatticeLike, shape: Sequence[int] | None = None) -> Array:
    """Return the position of each sample.

    Parameters
    ----------
    lattice : str, OrbitGrid, PointLattice, TernaryLattice or None
        Where the samples sit, as in `skorbit.filters`.
    shape : (int, int), optional
        The shape of the array, if `lattice` is None or a name.

    Returns
    -------
    ndarray of shape (n, d)
        For an array, how many steps down and to the right each cell is, in C order.
        Otherwise the lattice's own ``positions``, or a grid's ``coordinates``.
        Gradients are along these same axes.

    Examples
    --------
    >>> from skorbit.lattice import positions
    >>> positions("odd-r", (2, 2)).round(2).tolist()
    [[0.0, 0.0], [0.0, 1.0], [0.87, 0.5], [0.87, 1.5]]
    """
    return check_lattice(lattice, shape).positions.copy()


def check_grid_group(grid: OrbitGrid, group: str | WeylGroup | None) -> WeylGroup:
    """Return a grid's group, which `group` may repeat."""
    if group is not None and WeylGroup(group) != grid.group:
        raise ValueError(
            f"group must be None or {grid.group.name!r}, the lattice's own; "
            f"got {group!r}."
        )
    return grid.group


def tiling_of(
    lattice: Lattice, group: str | WeylGroup | None, family: str | None, tile_size: Any
) -> Tiling:
    """Return fundamental domains that hold a lattice's samples."""
    if (grid := lattice.grid) is not None:
        check_grid_group(grid, group)
        check_choice(family, "family, on this lattice,", (None, grid.family))
        if tile_size is not None:
            raise ValueError(f"tile_size must be None on a simplex, got {tile_size!r}.")
        points = lattice.grid_points
        digest = None if points is None else hashlib.sha256(points.tobytes()).digest()
        return lattice.derived(
            ("tiling", digest),
            lambda: tile_grid(grid, np.arange(len(grid)) if points is None else points),
        )
    weyl = WeylGroup("A2" if group is None else group)
    name, tile = "C" if family is None else family, check_tile_size(tile_size)
    check_family(weyl, name)

    def build() -> Tiling:
        shape, places = lattice.axial_shape, None
        if not (lattice.is_array and lattice.layout in (None, "axial")):
            places = lattice.axial_places(shape[1])
        return tile_array(shape, places, weyl, name, tile)

    return lattice.derived(("tiling", weyl.name, name, tile), build)
