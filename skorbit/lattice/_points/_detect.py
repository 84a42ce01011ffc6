"""Find the lattice that a set of positions lies on, and know when that has failed.

There are three fits, for nearly regular, stretched and thin sets. Each guesses two
steps and then counts them from point to point, which refuses a wrong guess. Advice
to state a kind is only given after it has been tried. Throughout, `x` holds the sorted
and centred positions, and `rows` their rows in the caller's table, for messages.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._shared import Array
from .._tables import cells_spanned, max_cells, name_rows, sort_distinct
from . import _choose_basis as choose
from ._choose_basis import MAX_STRETCH, SPACING_TOLERANCE, directions, stretch_of
from ._guess_basis import (
    as_bins,
    guess_regular,
    guess_stretched,
    guess_thin,
    near_vectors,
)
from ._indexing import (
    OFF_LATTICE,
    ROW_CHANGES,
    count_steps,
    fit_basis,
    nearest,
    subsample,
)
from ._module_gaps import close_gaps

KINDS = ("hexagonal", "square")
FEW_POINTS = 12  # fewer are mostly border, and may lie on some lattice by chance
_MIN_PAIRED = 1 / 3  # a random 30% of a lattice has 0.51, and filters still work on it

_MIDDLE = 10_000  # points whose lattice is tried first, in a set of ten times as many
_CLOSE = 0.15  # steps; a point that misses it by more may be a stray, or past a gap


class Fit(NamedTuple):
    """A lattice's row and column steps, and the axial indices of points on it."""

    hexagonal: bool
    steps: Array
    indices: Array
    warning: str | None = None


def cell_area(indices: Array) -> int:
    """Return the cell's area in the coarsest lattice that holds points; 0 on a line."""
    a, b = (indices - indices[0]).astype(np.int64).T
    # Euclid's algorithm on all rows at once clears the first column, but for a pivot.
    while len(nonzero := np.flatnonzero(a)):
        pivot = nonzero[abs(a[nonzero]).argmin()]
        if len(nonzero) == 1:
            return int(abs(a[pivot]) * np.gcd.reduce(np.delete(b, pivot)))
        quotients = a // a[pivot]
        quotients[pivot] = 0
        a, b = a - quotients * a[pivot], b - quotients * b[pivot]
    return 0


def _lacks_neighbours(fit: Fit) -> bool:
    """Return whether most points have no neighbour along one of the lattice's lines."""
    if len(fit.indices) < 3:
        return False
    indices = (fit.indices - fit.indices.min(axis=0) + 1).astype(np.int64)
    strides = [indices[:, 1].max() + 2, 1]  # which leave a margin between rows
    cells, steps = indices @ strides, directions(fit.hexagonal) @ strides
    around = np.add.outer([steps, -steps], subsample(cells))
    paired = np.isin(around, cells).any(axis=0)
    fractions = paired.mean(axis=1)  # for each direction
    if fractions.min() >= 0.5:
        return False
    if (area := cell_area(indices)) == 0:
        return bool(fractions.max() < 0.5)
    if area == 1 and len(indices) < FEW_POINTS and paired.any(axis=0).all():
        return False
    return bool(fractions.min() < max(_MIN_PAIRED, fractions.max() / 2))


def _oriented(fit: Fit) -> Fit:
    """Return the same lattice, with its rows along the conventional direction."""
    change = choose.row_change(fit.hexagonal, fit.steps)
    steps, indices = choose.reindexed(change, fit.steps, fit.indices)
    return fit._replace(steps=steps, indices=indices)


def _fit_regular(x: Array, rows: Array, kind: str | None, modules: bool = True) -> Fit:
    """Find a lattice on which the nearest points are neighbours."""
    if len(x) >= 10 * _MIDDLE:  # rounding is much quicker than counting steps
        middle = np.sort(np.argpartition(np.hypot(*x.T), _MIDDLE)[:_MIDDLE])
        with suppress(ValueError):
            fit = _fit_regular(x[middle], rows[middle], kind, modules)
            origin = (x[middle] - fit.indices @ fit.steps).mean(axis=0)
            u = np.asfortranarray((x - origin) @ np.linalg.inv(fit.steps))
            indices, cells = np.rint(u), cells_spanned(u, fit.hexagonal)
            misses = np.hypot(*((u - indices) @ choose.regular_steps(fit.hexagonal)).T)
            if misses.max() < _CLOSE and cells <= max_cells(len(x)):
                sort_distinct(indices, "xy", rows)
                return Fit(fit.hexagonal, fit_basis(fit.steps, indices, x), indices)
    distances, neighbours = nearest(x)
    vectors, step = near_vectors(x, distances, neighbours)
    hexagonal, basis = guess_regular(vectors, step, kind)
    if modules and (closed := close_gaps(x, hexagonal, basis, vectors, neighbours)):
        fit = Fit(hexagonal, *closed)
    else:
        indices = count_steps(x, basis, neighbours, rows, hexagonal)
        fit = Fit(hexagonal, fit_basis(basis, indices, x), indices)
    if (stretch := stretch_of(hexagonal, fit.steps)) > MAX_STRETCH:
        raise ValueError(
            f"{OFF_LATTICE} {name_rows(rows)} lie on one stretched by {stretch:.2f}; "
            f"the limit is {MAX_STRETCH}. Give both columns in the same unit. For a "
            "thin subset of a lattice pass its spacing=, or use from_indices with "
            "each point's row and column."
        )
    return _oriented(fit) if choose.is_tied(hexagonal, fit.steps) else fit


@np.errstate(all="ignore")  # a wrong guess may be degenerate; counting refuses it
def _fit_stretched(x: Array, rows: Array) -> tuple[Array, Array]:
    """Return any basis of a lattice of any shape, and the indices in it."""
    errors = []
    for steps in guess_stretched(x):
        try:
            u = x @ np.linalg.inv(steps)
            indices = count_steps(u, np.eye(2), nearest(u)[1], rows, hexagonal=False)
        except ValueError as error:
            errors.append(error)
            continue
        if abs(indices).max() < 2**31 and cell_area(indices) == 1:
            return fit_basis(np.eye(2), indices, u) @ steps, indices
    raise errors[0] if errors else ValueError()


def _as_kind(kind: str, steps: Array, indices: Array, spacing: float | None) -> Fit:
    """Take a lattice of any shape for one of the given kind."""
    hexagonal = kind == "hexagonal"
    change, warning = choose.likeliest_change(hexagonal, steps, indices, spacing)
    return _oriented(Fit(hexagonal, *choose.reindexed(change, steps, indices), warning))


def _fit_thin(x: Array, rows: Array, kind: str | None, spacing: float) -> Fit:
    """Find a regular lattice of known spacing, however few of its points are there."""
    x = x / spacing
    neighbours = nearest(x)[1]
    i, k = np.nonzero(subsample(neighbours) < len(x))
    vectors = x[subsample(neighbours)[i, k]] - subsample(x)[i]
    best, least_error = None, np.inf
    for hexagonal in (kind == "hexagonal",) if kind else (False, True):
        with suppress(ValueError):
            basis = guess_thin(vectors, hexagonal)
            indices = count_steps(x, basis, neighbours, rows, hexagonal)
            basis = fit_basis(basis, indices, x)
            error = round((x - indices @ basis).std(axis=0).sum(), 6)  # ties are square
            if stretch_of(hexagonal, basis) <= MAX_STRETCH and error < least_error:
                best, least_error = Fit(hexagonal, basis * spacing, indices), error
    if best is None:
        raise ValueError(
            f"{OFF_LATTICE} {name_rows(rows)} lie on no {kind or 'such'} one with "
            f"spacing={spacing:g}. Give the distance between neighbours in the unit "
            f"of xy, to within {SPACING_TOLERANCE:.0%}, or leave spacing out. For "
            "several slides or scans pass batch=. If you have each point's row and "
            "column, use from_indices."
        )
    if len(x) >= FEW_POINTS and cell_area(best.indices) > 1:
        best = best._replace(
            warning=f"With spacing={spacing:g}, whole lines of the lattice are empty, "
            "and filters do nothing across them. Leave spacing out, and pass kind= if "
            "the steps are unequal."
        )
    return _oriented(best)


def _kind_advice(x: Array, rows: Array) -> str | None:
    """Return the advice to state a kind, if that gives the points neighbours."""
    try:
        steps, indices = _fit_stretched(x, rows)
    except ValueError:
        return None
    is_rough = np.ptp(x - indices @ steps, axis=0).max() > 1e-3 * x.std()
    if len(x) < FEW_POINTS and is_rough:
        return None
    fits = {kind: _as_kind(kind, steps, indices, None) for kind in KINDS}
    good = [kind for kind in KINDS if not _lacks_neighbours(fits[kind])]
    good = [kind for kind in good if fits[kind].warning is None] or good
    calls = " or ".join(f'kind="{kind}"' for kind in good)
    return f"If its steps are unequal, or in two units, pass {calls}." if good else None


def _marked_sparse(fit: Fit, advice: str | None = None) -> Fit:
    """Return a fit with the warning that its points lack neighbours."""
    advice = advice or (
        "If they are a thin subset of a lattice, pass its spacing= "
        f"({np.hypot(*fit.steps.T).min():.4g} was found); if they are several slides "
        "or scans, pass batch=. Or use from_indices with each point's row and column."
    )
    return fit._replace(
        warning="Most points of xy have no neighbour in some direction, so filters do "
        f"little or nothing along it. {advice}"
    )


def _fit_unstated(x: Array, rows: Array) -> Fit:
    """Find a nearly regular lattice, or say which argument would help."""
    try:
        fit = _fit_regular(x, rows, None)
    except ValueError:
        if advice := _kind_advice(x, rows):
            raise ValueError(
                f"{OFF_LATTICE} {name_rows(rows)} lie on one that is stretched by "
                f"more than {MAX_STRETCH - 1:.0%}. {advice}"
            ) from None
        raise
    return _marked_sparse(fit, _kind_advice(x, rows)) if _lacks_neighbours(fit) else fit


def _is_acceptable(fit: Fit, spacing: float | None) -> bool:
    """Return whether points have neighbours, and a step or their mean is `spacing`."""
    lengths = np.linalg.norm(directions(fit.hexagonal) @ fit.steps, axis=1)
    lengths = np.append(lengths, lengths.mean())
    matches = spacing is None or abs(lengths / spacing - 1).min() <= SPACING_TOLERANCE
    return bool(matches) and not _lacks_neighbours(fit)


def _fit_stated(x: Array, rows: Array, kind: str | None, spacing: float | None) -> Fit:
    """Find a lattice of the caller's kind or spacing."""
    fits, failure = [], ValueError()
    try:
        fits.append(fit := _fit_regular(x, rows, kind))
        sure = not kind or stretch_of(fit.hexagonal, fit.steps) <= choose.SLIGHT_STRETCH
        if _is_acceptable(fit, spacing) and (sure or cell_area(fit.indices) == 0):
            return fit
    except ValueError as error:
        failure = error
    if kind:
        try:
            fits.insert(0, _as_kind(kind, *_fit_stretched(x, rows), spacing))
        except ValueError as error:
            failure = error if error.args else failure
    for fit in fits:
        if _is_acceptable(fit, spacing):
            return fit
    if spacing is not None:
        return _fit_thin(x, rows, kind, spacing)
    if not fits:
        raise failure
    return _marked_sparse(fits[0])


def _compact(fit: Fit) -> Fit:
    """Return a fit with other rows, if a slanting strip needs too large an array."""
    limit = max_cells(len(fit.indices))
    if not fit.hexagonal or cells_spanned(fit.indices, True) <= limit:
        return fit
    readings = [choose.reindexed(x, fit.steps, fit.indices) for x in ROW_CHANGES]
    # The array has offset rows.
    cells = [(np.ptp(x @ [[1, 0.5], [0, 1]], axis=0) + 1).prod() for _, x in readings]
    steps, indices = readings[np.argmin(cells)]
    return fit._replace(steps=steps, indices=indices)


def _unlike_bins(fit: Fit, steps: Array) -> Fit:
    """Return a fit with a warning, unless it has the neighbours that `steps` give."""
    sides = np.rint(directions(True) @ fit.steps @ np.linalg.inv(steps))
    apart = np.linalg.norm(sides @ choose.regular_steps(True), axis=1)
    if fit.warning or np.allclose(apart, 1):
        return fit
    taken = np.hypot(*sides[apart.argmax()] @ steps)
    warning = choose.two_readings(taken, steps[1, 0])
    return fit._replace(warning=f"{warning} If xy is from hexbin, pass the second.")


def detect(xy: Array, rows: Array, kind: str | None, spacing: float | None) -> Fit:
    """Return the lattice of positions, which are the given `rows` of a table."""
    order = sort_distinct(xy, "xy", rows)
    if len(xy) == 1:
        steps = choose.steps_at(kind == "hexagonal", 0).round(16) * (spacing or 1)
        return Fit(kind == "hexagonal", steps, np.zeros((1, 2), dtype=np.int64))
    # Sorted, so that the caller's order changes nothing; clipped against overflow.
    x = xy.take(order, axis=0).clip(-1e100, 1e100)
    x -= np.median(x, axis=0)
    bins = as_bins(xy) if kind == "hexagonal" and spacing is None else None
    if bins and bins.certain:
        fit = Fit(True, bins.steps, bins.indices[order])
    elif kind is None and spacing is None:
        fit = _fit_unstated(x, rows[order])
    else:
        fit = _fit_stated(x, rows[order], kind, spacing)
    fit = _compact(_unlike_bins(fit, bins.steps) if bins else fit)
    indices = np.empty(xy.shape, dtype=np.int64)
    indices[order] = fit.indices - fit.indices.min(axis=0)
    return fit._replace(indices=indices)


def with_open_gaps(xy: Array) -> tuple[Array, Array]:
    """Return steps and indices as earlier versions may have: with no gaps closed."""
    order = sort_distinct(xy, "xy", np.arange(len(xy)))
    x = xy[order] - np.median(xy, axis=0)
    _, steps, indices, _ = _fit_regular(x, order, None, modules=False)
    return steps, (indices - indices.min(axis=0))[np.argsort(order)].astype(np.int64)
