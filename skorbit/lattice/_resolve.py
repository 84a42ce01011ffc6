"""From a value of ``lattice=`` to its layout."""

from typing import TypeAlias

from ..weyl import OrbitGrid
from ._layout import Layout
from ._plane import Plane
from ._points import PointLattice
from ._raster import RASTERS
from ._simplex import Simplex
from ._ternary import TernaryLattice

Lattice: TypeAlias = str | OrbitGrid | PointLattice | TernaryLattice | None


def sample_ndim(lattice: Lattice) -> int:
    """Return the number of axes that one channel has on a lattice."""
    if isinstance(lattice, OrbitGrid | PointLattice | TernaryLattice):
        return 1
    expected = (
        f"lattice must be {', '.join(map(repr, RASTERS))}, an OrbitGrid, or the "
        "result of from_points or from_ternary"
    )
    if not isinstance(lattice, str | None):
        raise TypeError(f"{expected}; got {type(lattice).__name__}.")
    if lattice not in RASTERS:
        raise ValueError(f"{expected}; got {lattice!r}.")
    return 2


def resolve(
    lattice: Lattice,
    shape: tuple[int, ...],
    mode: str | None = None,
    cval: float = 0,
    default_mode: str = "reflect",
) -> Layout:
    """Return the layout of channels of the given shape."""
    if isinstance(lattice, str | None):
        return Plane(RASTERS[lattice], shape, mode, cval, default_mode)
    layout: Layout
    if isinstance(lattice, OrbitGrid):
        layout = Simplex(lattice, mode, cval)
    else:
        layout = lattice._layout(mode, cval)
    if layout.shape != shape:
        raise ValueError(
            f"image has {shape[0]} samples, but the lattice has {layout.shape[0]}."
        )
    return layout
