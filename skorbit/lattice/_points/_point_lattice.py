"""Point sets on a hexagonal or square lattice, from their positions or indices."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._shared import Array, check_choice, check_number, frozen, warn
from .._lattice import LAYOUTS, Lattice, joined, to_axial, unit_steps
from .._tables import (
    as_pairs,
    as_table,
    cells_spanned,
    column_names,
    max_cells,
    name_rows,
    sort_distinct,
    split_batch,
    unit_of,
)
from ._choose_basis import directions, reindexed, row_change
from ._detect import FEW_POINTS, KINDS, Fit, cell_area, detect, with_open_gaps

_OLD_ANGLE_ERROR = 0.1  # radians: more than version 0.1.0 could misjudge an angle by
_INDEX_LAYOUTS = ("square", "doubled", *LAYOUTS[1:], "h3")
_VISIUM_COLUMNS = ("array_row", "array_col")


class PointLattice:
    """Positions on a planar lattice, to pass as ``lattice=``; see `from_points`.

    Parameters
    ----------
    xy : array_like of shape (n, 2)
        The positions.
    kind, indices, steps : optional
        All three or none: what `from_points` found, with the two unit steps as rows.
        Pickles hold them, so that a stored lattice is not detected again.
    batch : array_like of shape (n,), optional
        The slide of each position. `steps` then has two rows for each slide.
    axes : {"xy", "array", "map"}, default "xy"
        How positions are drawn and resampled: as x and y; as down and right, like an
        array's; or as right and down, which shows H3's as on a map.

        .. versionadded:: 0.4

    Attributes
    ----------
    kind : {"hexagonal", "square"}
        Points in one line count as square.
    spacing : float
        The distance between nearest neighbours, in the unit of the positions; on a
        stretched lattice, their mean. Of several slides, the first one's.
    spacings : ndarray of shape (n,)
        The spacing of each position's own slide.
    rotation : float
        The angle from the x axis to the lattice's rows, in degrees; of the first slide.
    positions : ndarray of shape (n, 2)
        The positions as given.
    indices : ndarray of shape (n, 2)
        The axial (row, column) of each position, within its slide.
    batch : ndarray of shape (n,) or None
        The number of each position's slide, in the order of first appearance.
    """

    def __init__(
        self,
        xy: ArrayLike,
        kind: str | None = None,
        indices: ArrayLike | None = None,
        steps: ArrayLike | None = None,
        batch: ArrayLike | None = None,
        axes: str = "xy",
    ) -> None:
        self.axes = check_choice(axes, "axes", ("xy", "array", "map"))
        self.positions = frozen(as_pairs(xy, "xy"))
        slides = split_batch(batch, len(self))
        if indices is None:
            kind, indices, steps = _detect_slides(self.positions, slides, None, None)
        self.kind = check_choice(kind, "kind", KINDS)
        self.indices = frozen(as_table(indices, "indices", 2).astype(np.int64))
        self._steps = as_table(steps, "steps", 2)
        self.rotation = math.degrees(math.atan2(self._steps[1, 1], self._steps[1, 0]))
        hexagonal = self.kind == "hexagonal"
        # Offset rows hold a rectangular scan with no waste.
        layout, parts = "odd-r" if hexagonal else None, []
        numbers, spacings = np.empty(len(self), np.int64), np.empty(len(self))
        for number, rows in enumerate(slides.values()):
            basis = self._steps[2 * number : 2 * number + 2]
            spacing = np.hypot(*(directions(hexagonal) @ basis).T).mean()
            numbers[rows], spacings[rows] = number, spacing
            subset = slice(None) if batch is None else rows  # a slice makes no copy
            places = frozen(self.indices[subset]), frozen(self.positions[subset])
            slide = Lattice(layout, (len(rows),), basis / spacing, *places, spacing)
            parts.append((rows, slide))
        self.spacing, self.spacings = float(spacings[0]), frozen(spacings)
        self.batch = None if batch is None else frozen(numbers)
        self._lattice = joined(parts)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        arguments = self.positions, self.kind, self.indices, self._steps, self.batch
        return PointLattice, (*arguments, self.axes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Only the pickles of version 0.1.0 have a state.
        xy, steps = state["positions"], state["_basis"] * state["spacing"]
        PointLattice.__init__(self, xy, state["kind"], state["indices"], steps)

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        count = len(self._lattice.parts)
        where = f" on {count} slides" if count else ""
        return f"<{len(self)} points{where}, {self.kind}, spacing {self.spacing:.4g}>"


def _other_orientations(lattice: Lattice) -> Iterator[Lattice]:
    """Yield a point set as version 0.1.0 may have seen it, if it lies near a tie."""
    for bias in () if lattice.parts else (_OLD_ANGLE_ERROR, -_OLD_ANGLE_ERROR):
        change = row_change(lattice.hexagonal, lattice.basis, bias)
        basis, indices = reindexed(change, lattice.basis, lattice.indices)
        yield Lattice(lattice.layout, lattice.shape, basis, indices)


def former_readings(points: PointLattice) -> Iterator[Lattice]:
    """Yield the lattices that earlier versions may have made of these positions."""
    yield from _other_orientations(points._lattice)
    with suppress(ValueError):
        steps, indices = with_open_gaps(points.positions)
        gapped = PointLattice(points.positions, points.kind, indices, steps)._lattice
        yield gapped
        yield from _other_orientations(gapped)


def _fit_slide(xy: Array, rows: Array, label: Any, kind: Any, spacing: Any) -> Fit:
    """Return the lattice of one slide, whose errors and warning name its label."""
    if isinstance(spacing, Mapping):
        if label not in spacing:
            raise ValueError(f"spacing must have an entry for batch {label!r}.")
        spacing = spacing[label]
    if spacing is not None and check_number(spacing, "spacing") <= 0:
        raise ValueError(f"spacing must be above 0, got {spacing}.")
    prefix = "" if label is None else f"In batch {label!r}: "
    try:
        fit = detect(xy[rows], rows, kind, None if spacing is None else float(spacing))
    except ValueError as error:
        raise ValueError(f"{prefix}{error}") from None
    return fit._replace(warning=prefix + fit.warning) if fit.warning else fit


def _detect_slides(
    xy: Array, slides: dict[Any, Array], kind: str | None, spacing: Any
) -> tuple[str, Array, Array]:
    """Return the kind of all slides, the indices within each, and each one's steps."""
    fits = {key: _fit_slide(xy, slides[key], key, kind, spacing) for key in slides}
    hexagonal = any(fit.hexagonal for fit in fits.values())
    for label, rows in slides.items():
        if hexagonal and not fits[label].hexagonal:
            if cell_area(fits[label].indices):  # only points in a line fit either kind
                raise ValueError(
                    f"Batch {label!r} is square and others are hexagonal. Make a "
                    "lattice for each kind, or pass kind= if they are all of one."
                )
            fits[label] = _fit_slide(xy, rows, label, "hexagonal", spacing)
    indices = np.empty(xy.shape, np.int64)
    for label, fit in fits.items():
        indices[slides[label]] = fit.indices
        if fit.warning:
            warn(fit.warning)
    steps = np.vstack([fit.steps for fit in fits.values()])
    return "hexagonal" if hexagonal else "square", indices, steps


def from_points(
    xy: ArrayLike,
    *,
    kind: str | None = None,
    spacing: float | Mapping[Any, float] | None = None,
    batch: ArrayLike | None = None,
) -> PointLattice:
    """Find the hexagonal or square lattice that positions lie on.

    Errors name the faulty rows, counted from 0. Warnings name the argument to pass.

    Parameters
    ----------
    xy : array_like or table of shape (n, 2), or a tuple (x, y) of vectors
        Positions in any order, unit and rotation. Holes, islands, jitter of a
        few percent of a step, a stretch of up to 12% and gaps of a part of a step
        between modules are allowed. Columns with astropy units are converted to the
        first one's. Two by two numbers are always two rows.
    kind : {"hexagonal", "square"}, optional
        Take the points for this regular lattice, whatever their stretch: a scan
        with unequal steps, bins whose axes differ in unit, or bricks.
    spacing : float or dict, optional
        The distance between neighbours, to within 5%, for a subset so thin that few
        points have one. On a stretched lattice, the step along its rows. A dict
        gives one for each label in `batch`.
    batch : array_like of shape (n,), optional
        A label for each row's slide or scan. Each is detected alone, and different
        ones are never neighbours, even where they overlap.

    Returns
    -------
    PointLattice
        To pass as ``lattice=``, with one value for each row of `xy`.

    Examples
    --------
    >>> from skorbit import data
    >>> from skorbit.lattice import from_points
    >>> from_points(data.hexagonal_scan()[0])
    <5724 points, hexagonal, spacing 0.5>
    >>> from_points(([0, 1, 2, 0, 1, 2], [0, 0, 0, 5, 5, 5]), kind="square")
    <6 points, square, spacing 3>
    """
    if kind is not None:
        check_choice(kind, "kind", KINDS)
    elif set(column_names(xy)) == {"array_row", "array_col"}:
        warn(
            "array_row and array_col are no positions, and look like a square lattice. "
            'Use from_indices(..., "doubled"); for Visium HD, "square".'
        )
    positions = as_pairs(xy, "xy")
    if (unit := unit_of(xy)) is not None and hasattr(spacing, "to_value"):
        spacing = spacing.to_value(unit)  # type: ignore[union-attr]
    slides = split_batch(batch, len(positions))
    kind, indices, steps = _detect_slides(positions, slides, kind, spacing)
    return PointLattice(positions, kind, indices, steps, batch)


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
