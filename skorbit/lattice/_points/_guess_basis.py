"""First guesses at the unit steps: three from vectors, and one for ``hexbin``."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._shared import Array
from ._choose_basis import (
    SPACING_TOLERANCE,
    directions,
    reduction,
    regular_steps,
    steps_at,
)
from ._indexing import refined, subsample

_MAX_MISS = 0.3  # steps by which a vector may miss the lattice and still be fitted
_HEXAGON_LEAD = 0.05  # of sixfold over fourfold order, so that a line counts as square
_PROBES, _AROUND = 400, 64  # points to look round from, and points seen from each
_SEARCH_VECTORS = 100  # the shortest ones, in the search for a thin subset's angle
_MAX_LENGTH = 100  # steps; longer vectors would need too fine a search
_SEARCH_STEP = 0.15  # steps by which the longest vector moves from trial to trial
_EXACT = 1e-3  # half steps by which a centre may be off, as in float32
_SAME_LINE = 1e-6  # of the extent: closer coordinates differ only by arithmetic
_SLACK = 3  # rows that empty bins and hexbin's rounding can take from its outline


def _low_quantile_at(lengths: Array) -> int:
    """Return the index of a short length: in a sparse set, many lack a neighbour."""
    count = len(lengths)
    return int(np.argsort(lengths)[max(count // 6, min(count // 2, 4))])


def fit_vectors(basis: Array, vectors: Array, tolerance: float) -> Array:
    """Fit a basis to the vectors that are within `tolerance` of its lattice."""
    indices = np.rint(vectors @ np.linalg.inv(basis))
    close = np.hypot(*(vectors - indices @ basis).T) < tolerance
    return refined(basis, indices[close], vectors[close])


def near_vectors(x: Array, distances: Array, neighbours: Array) -> tuple[Array, float]:
    """Return a sample of the vectors that are 0.7 to 1.35 steps long, and that step."""
    rows = subsample(np.arange(len(x)))
    step = distances[rows[_low_quantile_at(distances[rows, 0])], 0]
    i, k = np.nonzero(abs(distances[rows] - 1.025 * step) <= 0.325 * step)
    return x[neighbours[rows[i], k]] - x[rows[i]], step


def guess_regular(vectors: Array, step: float, kind: str | None) -> tuple[bool, Array]:
    """Return whether near vectors are hexagonal, and the row and column steps."""
    z = vectors @ [1, 1j]
    fourfold, sixfold = (np.mean((z / abs(z)) ** k) for k in (4, 6))
    looks_hexagonal = bool(abs(sixfold) > abs(fourfold) + _HEXAGON_LEAD)
    hexagonal = kind == "hexagonal" if kind else looks_hexagonal
    angle = np.angle(sixfold) / 6 if hexagonal else np.angle(fourfold) / 4
    ideal = abs(z).mean() * steps_at(hexagonal, float(angle))
    return hexagonal, fit_vectors(ideal, vectors, _MAX_MISS * step)


def _shortest_steps(x: Array) -> Array | None:
    """Return the shortest step, and one to the next line, if that is in sight."""
    probes = subsample(x)
    probes = probes[:: len(probes) // _PROBES + 1]
    ranks = range(2, min(_AROUND, len(x)) + 1)
    around = KDTree(x, balanced_tree=False).query(probes, ranks)[1]
    vectors = x[around] - probes[:, None]
    z = vectors @ [1, 1j]
    first = z[_low_quantile_at(abs(z[:, 0])), 0]
    if first == 0:
        return None
    for _ in range(2):
        first = z[abs(z - first) < _MAX_MISS * abs(first)].mean()
    z = z / first  # the first step is now 1
    # Jitter moves far points of the same line sideways too.
    off_line = abs(z.imag) > 0.4 + 0.05 * abs(z.real)
    if not off_line.any():
        return None
    closest = z[np.arange(len(z)), off_line.argmax(axis=1)][off_line.any(axis=1)]
    second = closest[_low_quantile_at(abs(closest.imag))]
    for _ in range(2):
        second = z[abs(z - second) < _MAX_MISS * max(1, abs(second.imag) / 4)].mean()
    pair = np.array([second, 1]) * first
    steps = np.column_stack([pair.real, pair.imag])
    u = vectors.reshape(-1, 2) @ np.linalg.inv(steps)
    for radius in (1.5, 2.5):
        near = u[abs(u).max(axis=1) < radius] @ steps
        correction = fit_vectors(np.eye(2), near @ np.linalg.inv(steps), _MAX_MISS)
        u, steps = u @ np.linalg.inv(correction), correction @ steps
    return reduction(steps) @ steps


def guess_stretched(x: Array) -> Iterator[Array]:
    """Yield guesses at a basis of points that are stretched by any amount.

    A strong stretch hides the next line behind the points of the same one. So the
    points are also looked at with their outline made round, and four times as long.
    """
    spread = x.std(axis=0)
    if len(x) < 3 or not spread.all():
        return
    _, sizes, axes = np.linalg.svd(subsample(x - x.mean(axis=0)) / spread, False)
    if sizes[1] < 1e-12 * sizes[0]:  # one line
        return
    round_frame = axes.T / spread[:, None] / sizes
    long_frames = (round_frame * [4, 1], round_frame * [1, 4])
    for frame in (round_frame, np.eye(2), np.diag(1 / spread), *long_frames):
        if (steps := _shortest_steps(x @ frame)) is not None:
            yield steps @ np.linalg.inv(frame)


def guess_thin(vectors: Array, hexagonal: bool) -> Array:
    """Return the steps of about length 1 that best fit vectors several steps long."""
    vectors = vectors[np.argsort(np.hypot(*vectors.T), kind="stable")]
    lengths = np.hypot(*vectors.T)
    count = min(_SEARCH_VECTORS, (lengths <= max(_MAX_LENGTH, lengths[0])).sum())
    reach = float(np.clip(lengths[count - 1], 3, _MAX_LENGTH))
    increment = _SEARCH_STEP / reach
    angles = np.arange(0, np.pi / (3 if hexagonal else 2), increment)
    trials = int(SPACING_TOLERANCE / increment)
    scales = 1 + increment * np.arange(-trials, trials + 1)
    # The lattice's longest waves have a crest at each of its points.
    waves = np.linalg.inv(regular_steps(hexagonal)) @ abs(directions(hexagonal)).T
    rotated = np.outer(np.exp(-1j * angles), vectors[:count] @ [1, 1j])
    phases = 2 * np.pi * np.stack([rotated.real, rotated.imag], axis=-1) @ waves
    scores = np.array([np.cos(phases / scale).mean(axis=(1, 2)) for scale in scales])
    scores -= abs(scales - 1)[:, None]  # where few points fit many, trust the caller
    i, k = np.unravel_index(scores.argmax(), scores.shape)
    best = regular_steps(hexagonal) @ [1, 1j] * scales[i] * np.exp(1j * angles[k])
    basis = np.column_stack([best.real, best.imag])
    for longest in reach * np.array([0.5, 1, 1, 2, 4]):
        basis = fit_vectors(basis, vectors[lengths <= longest], _MAX_MISS)
    return basis


class Bins(NamedTuple):
    """Points read as hexagons with rows along x."""

    steps: Array
    indices: Array
    certain: bool  # they are all the bins that one number as gridsize gives


def as_bins(xy: Array) -> Bins | None:
    """Return that reading of points, if matplotlib's ``hexbin`` may have made them.

    For data three times as wide as high they are also a regular lattice with rows along
    y. Only their outline and their order tell the two apart.
    """
    gaps = np.diff(np.sort(xy, axis=0), axis=0)
    gaps[gaps <= _SAME_LINE * np.ptp(xy, axis=0)] = np.inf
    half = gaps.min(axis=0)
    at = (xy - xy.min(axis=0)) / half
    column, row = cells = np.rint(at).T
    odd = (row + column) % 2
    if np.isinf(half).any() or abs(at - cells.T).max() > _EXACT or np.ptp(odd):
        return None
    width, height = cells.max(axis=1)
    is_full = 2 * len(xy) == (width + 1) * (height + 1) + 1
    is_round = abs(height - width / math.sqrt(3)) <= _SLACK
    # It lists every other row first, from left to right, and then the rest.
    is_in_order = np.count_nonzero(np.diff(row % 2)) == 1
    if not (is_full or is_round or is_in_order):
        return None
    certain = is_full and height == 2 * int(width / 2 / math.sqrt(3))
    indices = np.column_stack([row, (column - row - odd) / 2])
    return Bins(half * [[1, 1], [2, 0]], indices, certain)
