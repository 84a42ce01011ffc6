"""Point sets on a hexagonal or square lattice."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._shared import Array, check_choice, check_number, frozen, warn
from .._lattice import Lattice, joined
from .._tables import as_pairs, as_table, column_names, split_batch, unit_of
from ._choose_basis import directions, reindexed, row_change
from ._detect import KINDS, Fit, cell_area, detect, with_open_gaps

_OLD_ANGLE_ERROR = 0.1  # radians: more than version 0.1.0 could misjudge an angle by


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
            slide = Lattice(
                layout,
                (len(rows),),
                basis / spacing,
                frozen(self.indices[subset]),
                positions=frozen(self.positions[subset]),
                step_length=spacing,
            )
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
