"""Give each point its indices, once the two unit steps are roughly known.

Whole steps are counted from point to point, so that a stretch cannot add up to a
wrong index. Then islands are placed by a smooth fit of what is placed already, and
that fit shows up stray points. Positions are `x`, and `u` when measured in steps.
"""

import numpy as np
from scipy.spatial import KDTree

from ..._native import jit
from ..._shared import Array
from .._tables import cells_spanned, max_cells, name_rows, sort_distinct

OFF_LATTICE = "xy must lie on a hexagonal or square lattice, but"
# Changes of basis that put the rows along each line of a hexagonal lattice.
ROW_CHANGES = np.array([[[1, 0], [0, 1]], [[1, -1], [1, 0]], [[0, 1], [-1, 1]]])
_SAMPLE_SIZE = 20_000  # points that a fit looks at
_GOLDEN = 0.6180339887  # a stride that cannot resonate with the lattice
_LINK_TOLERANCE = 0.25  # how far from a whole step two neighbours may be
_FEW_STRAYS = 0.1  # the fraction of points up to which strays are taken for faulty rows
_FAR = 30  # median distances from the centre, beyond which a message names a point
_CUBIC_POINTS = 200  # the fewest that are fitted as a scan which bends a little
_JITTER = 0.1  # steps; a larger median miss means that the points are off the lattice
_STRAY_MISS = 0.2, 0.35  # steps; a stray misses by six medians, within these bounds


def subsample(array: Array) -> Array:
    """Return a fixed sample of an array's rows, spread evenly."""
    if len(array) <= _SAMPLE_SIZE:
        return array
    return array[(np.arange(_SAMPLE_SIZE) * _GOLDEN % 1 * len(array)).astype(int)]


def nearest(x: Array) -> tuple[Array, Array]:
    """Return the distances to each point's six nearest, and their numbers."""
    return KDTree(x, balanced_tree=False).query(x, range(2, 8))


def group_means(values: Array, groups: Array) -> Array:
    """Return the mean row of each group."""
    sizes = np.bincount(groups)
    return np.column_stack([np.bincount(groups, column) / sizes for column in values.T])


def refined(basis: Array, indices: Array, vectors: Array) -> Array:
    """Fit ``indices @ basis`` to vectors, keeping the basis where they say nothing."""
    return basis + np.linalg.lstsq(indices, vectors - indices @ basis, rcond=1e-9)[0]


def fit_basis(basis: Array, indices: Array, x: Array) -> Array:
    """Return the steps that fit the whole set best."""
    indices, x = subsample(indices), subsample(x)
    return refined(basis, indices - indices.mean(axis=0), x - x.mean(axis=0))


@jit
def _walk(
    u: Array, neighbours: Array, tolerance: float, indices: Array, islands: Array
) -> None:
    """Count whole steps from point to point, breadth first, and label the islands."""
    queue = np.empty(len(u), np.int64)
    head = tail = count = 0
    for seed in range(len(u)):
        if islands[seed] >= 0:
            continue
        islands[seed], queue[tail] = count, seed
        tail += 1
        while head < tail:
            i = queue[head]
            head += 1
            for j in neighbours[i]:
                if j < len(u) and islands[j] < 0:
                    a, b = u[j, 0] - u[i, 0], u[j, 1] - u[i, 1]
                    if max(abs(a - np.rint(a)), abs(b - np.rint(b))) < tolerance:
                        indices[j, 0] = indices[i, 0] + np.rint(a)
                        indices[j, 1] = indices[i, 1] + np.rint(b)
                        islands[j], queue[tail] = count, j
                        tail += 1
        count += 1


def find_islands(u: Array, neighbours: Array, tolerance: float) -> tuple[Array, Array]:
    """Return each point's indices within its connected island, and that island."""
    local, islands = np.zeros(u.shape, order="F"), np.full(len(u), -1)
    _walk(u, neighbours, tolerance, local, islands)
    return local, islands


def _drift(indices: Array, u: Array, at: Array, degree: int) -> Array:
    """Fit ``u - indices`` by a polynomial, and evaluate it `at` other indices."""
    scaled = (np.vstack([indices, at]) - indices.mean(axis=0)) / (np.ptp(indices) + 1)
    a, b = (np.vander(column, degree + 1, increasing=True) for column in scaled.T)
    terms = np.hstack([a[:, [i]] * b[:, : degree + 1 - i] for i in range(degree + 1)])
    return terms[len(u) :] @ np.linalg.lstsq(terms[: len(u)], u - indices, 1e-9)[0]


def _place_islands(u: Array, local: Array, islands: Array, degree: int) -> Array:
    """Shift each island by whole steps, working outward from the largest."""
    centres, local_centres = group_means(u, islands), group_means(local, islands)
    largest = np.bincount(islands).argmax()
    distances = np.hypot(*(centres - centres[largest]).T)
    placed = np.arange(len(centres)) == largest
    shifts = np.rint(centres - local_centres)
    while not placed.all():
        # The fit is trusted only a little beyond the nearest island still to place.
        near = ~placed & (distances <= 1.5 * distances[~placed].min() + 2)
        known = subsample(np.flatnonzero(placed[islands]))
        indices, guess = local[known] + shifts[islands[known]], centres[near]
        for _ in range(2):
            guess = centres[near] - _drift(indices, u[known], guess, degree)
        shifts[near] = np.rint(guess - local_centres[near])
        placed |= near
    return np.add(local, shifts.take(islands, axis=0), order="F")  # quick to reduce


def count_steps(
    x: Array, basis: Array, neighbours: Array, rows: Array, hexagonal: bool
) -> Array:
    """Return the indices of points, or raise an error that names their `rows`."""
    u = x @ np.linalg.inv(basis)
    cells, limit = cells_spanned(u, hexagonal), max_cells(len(u))
    if cells > limit and hexagonal:  # the rows may yet be laid along another line
        cells = min(cells_spanned(u @ np.linalg.inv(x), True) for x in ROW_CHANGES)
    if cells > limit:
        distances = np.hypot(*u.T)
        far = distances > min(_FAR * np.median(distances), distances.max() / 2)
        raise ValueError(
            f"xy would need an array of {cells:.3g} cells, and the limit is "
            f"{limit:,}: the points in {name_rows(rows[far])} lie up to "
            f"{distances.max():.3g} steps from the rest. Drop them, or, if they "
            "are another slide or scan, pass batch=."
        )
    local, islands = find_islands(u, neighbours, _LINK_TOLERANCE)
    strays = np.arange(len(u))
    # A lone point far out must not bend the fit towards itself.
    anchors = np.bincount(islands)[islands] > 2
    known = subsample(np.flatnonzero(anchors | (anchors.mean() < 0.5)))
    for degree in (1, 3) if len(u) >= _CUBIC_POINTS else (1,):
        indices = _place_islands(u, local, islands, degree)
        misses = u - indices - _drift(indices[known], u[known], indices, degree)
        misses = np.hypot(*(misses @ basis).T) / np.hypot(*basis.T).mean()
        median = np.median(misses)
        allowed = _JITTER if median > _JITTER else np.clip(6 * median, *_STRAY_MISS)
        strays = min(np.flatnonzero(misses > allowed), strays, key=len)
        if not len(strays):
            sort_distinct(indices, "xy", rows)
            return indices
    advice = (
        "Drop them, or, if they are another slide or scan, pass batch=."
        if len(strays) <= max(1, _FEW_STRAYS * len(u))
        else "For several slides or scans pass batch=, and for a thin subset of a "
        "lattice its spacing=. If you have each point's row and column, use "
        "from_indices. Scattered points must be binned first."
    )
    raise ValueError(
        f"{OFF_LATTICE} the points in {name_rows(rows[strays])} lie off the best "
        f"one. {advice}"
    )
