"""Point sets whose rows and columns are known."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._shared import Array, check_choice, warn
from .._layouts import LAYOUTS, to_axial, unit_steps
from .._tables import (
    as_pairs,
    cells_spanned,
    column_names,
    max_cells,
    name_rows,
    sort_distinct,
    split_batch,
)
from ._detect import FEW_POINTS, cell_area
from ._point_lattice import PointLattice

_INDEX_LAYOUTS = ("square", "doubled", *LAYOUTS[1:], "h3")
_VISIUM_COLUMNS = ("array_row", "array_col")


def _axial(cells: Array, layout: str, rows: Array) -> Array:
    """Return the axial coordinates of cells; halves, for odd "doubled" ones."""
    row, column = cells.T
    if layout == "h3":  # its axes are 120° apart
        return np.column_stack([row, -column])
    if layout != "doubled":
        offsets = None if layout == "square" else layout
        return np.column_stack(to_axial(offsets, row, column))
    odd = (row + column) % 2 == 1
    if odd.any() and not odd.all():
        minority = odd if odd.mean() <= 0.5 else ~odd
        raise ValueError(
            'With layout="doubled", row + column must be even for all indices, or odd '
            f"for all; it differs in {name_rows(rows[minority])}. Mend those, or, if "
            'columns count 0, 1, 2 in each row, use "odd-r" or "even-r".'
        )
    return np.column_stack([row, (column - row) / 2])


def _check_extent(axial: Array, layout: str, rows: Array) -> None:
    """Refuse indices that need a huge array, and warn of those that skip lines."""
    cells, limit = cells_spanned(axial, layout != "square"), max_cells(len(axial))
    if cells > limit:
        distances = abs(axial - np.median(axial, axis=0)).max(axis=1)
        raise ValueError(
            f"indices would need an array of {cells:.3g} cells, and the limit is "
            f"{limit:,}; the furthest are in "
            f"{name_rows(rows[distances > distances.max() / 2])}. Drop them, or give "
            "each group that lies apart a label in batch=."
        )
    if len(axial) >= FEW_POINTS and cell_area(axial) > 1:
        warn(
            f"With layout={layout!r}, no point has a neighbour in some direction, so "
            "filters do nothing along it. Visium's array_row and array_col need "
            '"doubled". If lines were skipped, number those that remain 0, 1, 2.'
        )


def from_indices(
    indices: ArrayLike, layout: str, *, batch: ArrayLike | None = None
) -> PointLattice:
    """Return the lattice of samples whose rows and columns are known.

    Parameters
    ----------
    indices : array_like or table of shape (n, 2), or two vectors
        The whole row and column of each sample, in any order. They may be negative.
        Of a table with ``array_row`` and ``array_col``, those are taken by name.
    layout : {"square", "doubled", "odd-r", "even-r", "odd-q", "even-q", "axial", "h3"}
        ``"doubled"`` is hexagonal with columns counted in half steps, as Visium's
        ``array_row`` and ``array_col`` are. ``"h3"`` is for the pairs from
        ``h3.cell_to_local_ij``, whose axes are 120° apart; those of ``"axial"`` are
        60° apart. The others are the arrays of those names; see [1]_ for pictures.
    batch : array_like of shape (n,), optional
        A label for each row's slide or scan. Different ones are never neighbours.

    Returns
    -------
    PointLattice
        To pass as ``lattice=``. Its spacing is 1, and its positions are steps down
        and to the right, as `positions` gives them for an array, and it is drawn and
        resampled as that array is. H3's are right and down, as on a map.

    References
    ----------
    .. [1] "Hexagonal grids", Red Blob Games.

    Examples
    --------
    >>> from skorbit.lattice import from_indices
    >>> spots = from_indices([[0, 0], [0, 2], [1, 1]], "doubled")
    >>> spots.positions.round(2).tolist()
    [[0.0, 0.0], [0.0, 1.0], [0.87, 0.5]]
    """
    check_choice(layout, "layout", _INDEX_LAYOUTS)
    if set(_VISIUM_COLUMNS) <= set(map(str, column_names(indices))):
        table: Any = indices
        indices = table[list(_VISIUM_COLUMNS)]
    cells = as_pairs(indices, "indices")
    if len(fractional := np.flatnonzero((cells != np.rint(cells)).any(axis=1))):
        raise ValueError(
            f"indices must be whole numbers, and are not in {name_rows(fractional)}. "
            "For positions, use from_points."
        )
    slides = split_batch(batch, len(cells))
    axial, positions = np.empty(cells.shape), np.empty(cells.shape)
    steps = unit_steps(None if layout == "square" else layout)
    origin = [0, 0.5 * layout.startswith("even")]  # even rows lie half a step on
    for rows in slides.values():
        sort_distinct(cells[rows], "indices", rows)
        coordinates = _axial(cells[rows], layout, rows)
        positions[rows] = (coordinates + origin) @ steps
        axial[rows] = coordinates - coordinates.min(axis=0)
        _check_extent(axial[rows], layout, rows)
    kind = "square" if layout == "square" else "hexagonal"
    steps, axes = np.tile(steps, (len(slides), 1)), "map" if layout == "h3" else "array"
    return PointLattice(positions, kind, axial, steps, batch, axes)
