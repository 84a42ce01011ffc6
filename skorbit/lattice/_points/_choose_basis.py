"""Choose among a lattice's bases: which points are neighbours, and how rows run.

Any lattice is a stretched hexagonal or square one in countless ways. People stretch
along x and y, or along the lattice's own axes, which leaves few candidates: on a
hexagonal lattice often two, with rows across each other. Then a stated spacing, the
least stretch, the roundest outline and the custom of rows along x decide.

Any rule for the rows has angles at which its answer jumps. A lattice that lies on such
an angle is always given the same side, so that rounding does not decide.
"""

import itertools

import numpy as np

from ..._shared import Array
from .._lattice import unit_steps
from ._indexing import subsample

SPACING_TOLERANCE = 0.05  # how far a stated spacing may be from the true one
MAX_STRETCH = 1.12  # of a lattice whose kind was not stated
SLIGHT_STRETCH = 1.03  # so small that no other basis is looked for
_BRICK_STRETCH = 1.2  # square bricks are hexagons stretched by 1.15
_MILD_STRETCH = 1.5  # in any direction, it leaves the nearest points neighbours
_ONE_UNIT_STRETCH = 2.5  # likelier to be real than to come from two units
_HUGE_STRETCH = 20  # at which rounding hides the axes of a rotated lattice
_MAX_SKEW = 0.03  # how far from a right angle the axes of a stretch may be
_STRONG_SKEW = 0.008  # the same, for a stretch that is more than mild
_EXACT_SKEW = 1e-4  # what positions rounded to a few digits stay under
_SKEW_RATIO = 30  # to the least skew, so that no rough fit competes with an exact one
_SIMILAR_ASPECT = 1.35  # outlines within this factor do not tell candidates apart
_UPRIGHT = 0.27  # radians from x, beyond which hexagonal rows are taken along y
_TIE = 0.004  # radians: several times the error of a small scan rounded to pixels
_MAX_REDUCTIONS = 40  # rounding can keep Lagrange's algorithm from ending
_SMALL_MATRICES = np.reshape([*itertools.product(range(-3, 4), repeat=4)], (-1, 2, 2))
_UNIMODULAR = _SMALL_MATRICES[np.rint(np.linalg.det(_SMALL_MATRICES)) == 1]


def regular_steps(hexagonal: bool) -> Array:
    """Return the row and column steps of the regular lattice."""
    return unit_steps("axial" if hexagonal else None)


def directions(hexagonal: bool) -> Array:
    """Return one of each opposite pair of steps to the nearest neighbours."""
    return np.array([[1, 0], [0, 1], [1, -1]] if hexagonal else [[1, 0], [0, 1]])


def stretch_of(hexagonal: bool, steps: Array) -> Array:
    """Return how far steps, or each of a stack of them, are from regular."""
    return np.asarray(np.linalg.cond(np.linalg.inv(regular_steps(hexagonal)) @ steps))


def steps_at(hexagonal: bool, angle: float, bias: float = 0) -> Array:
    """Return the regular steps with a line at an angle; `bias` moves the rows' tie."""
    if hexagonal:
        sixfold = np.exp(6j * angle)
        angle, between = float(np.angle(sixfold)) / 6, np.pi / 3
        if abs(angle) > _UPRIGHT + bias:
            angle, between = np.pi / 2 + float(np.angle(-sixfold)) / 6, -between
    else:
        fourfold = np.exp(4j * (angle - bias))
        angle, between = float(np.angle(fourfold)) / 4 + bias, np.pi / 2
    angles = np.array([angle + between, angle])
    return np.column_stack([np.cos(angles), np.sin(angles)])


def row_change(hexagonal: bool, steps: Array, bias: float = _TIE) -> Array:
    """Return the change of basis that gives the rows which `steps_at` chooses."""
    if stretch_of(hexagonal, steps) > MAX_STRETCH:  # x and y may differ in unit
        steps = steps / np.linalg.norm(directions(hexagonal) @ steps, axis=0)
    unit = regular_steps(hexagonal)
    left, _, right = np.linalg.svd(np.linalg.solve(unit, steps))
    unstretched = unit @ left @ right
    angle = float(np.arctan2(unstretched[1, 1], unstretched[1, 0]))
    return np.rint(steps_at(hexagonal, angle, bias) @ np.linalg.inv(unstretched))


def is_tied(hexagonal: bool, steps: Array) -> bool:
    """Return whether a slight rotation would change the choice of rows."""
    above, below = (row_change(hexagonal, steps, bias) for bias in (_TIE, -_TIE))
    return not np.array_equal(above, below)


def reindexed(change: Array, steps: Array, indices: Array) -> tuple[Array, Array]:
    """Return the steps ``change @ steps``, and the same points' indices in them."""
    indices = np.rint(indices @ np.linalg.inv(change)).astype(np.int64)
    return change @ steps, indices - indices.min(axis=0)


def reduction(steps: Array) -> Array:
    """Return the change of basis to the two shortest steps (Lagrange's algorithm)."""
    change = np.eye(2)
    for _ in range(_MAX_REDUCTIONS):
        change = change[np.argsort(np.hypot(*(change @ steps).T), kind="stable")]
        short, long = change @ steps
        shear = short @ long / (short @ short)
        if not abs(shear) > 0.501:  # a tie must not go back and forth
            break
        change[1] -= np.rint(shear) * change[0]
    return change


def _candidates(hexagonal: bool, steps: Array, outline: Array) -> Array:
    """Return changes of basis near the shortest and the roundest, without twins."""
    starts = reduction(steps), reduction(np.linalg.inv(outline))
    changes = np.concatenate([_UNIMODULAR @ start for start in starts])
    # Bases with the same steps to their neighbours have the same second moments.
    rings = directions(hexagonal) @ changes
    moments = (rings.swapaxes(1, 2) @ rings).reshape(-1, 4)
    return changes[np.unique(moments, axis=0, return_index=True)[1]]


def _skews(hexagonal: bool, bases: Array) -> Array:
    """Return how far each stretch is from one along x and y, or along a mirror."""
    maps = np.linalg.inv(regular_steps(hexagonal)) @ bases
    x, y = (maps / np.linalg.norm(maps, axis=1, keepdims=True)).T
    skews = [abs((x * y).sum(axis=0))]
    for angle in np.arange(2 + hexagonal) * np.pi / (3 if hexagonal else 4):
        cos, sin = np.cos(angle), np.sin(angle)
        along, across = [cos, sin] @ maps, [-sin, cos] @ maps
        shorter = np.minimum((along**2).sum(axis=1), (across**2).sum(axis=1))
        skews.append(abs((along * across).sum(axis=1)) / shorter)
    return np.min(skews, axis=0)


def likeliest_change(
    hexagonal: bool, steps: Array, indices: Array, spacing: float | None
) -> tuple[Array, str | None]:
    """Return the change of basis to the likeliest neighbours, and any warning."""
    covariance = np.cov(subsample(indices).T) + np.eye(2) / 12  # with that of a cell
    outline = np.linalg.cholesky(covariance).T
    changes = _candidates(hexagonal, steps, outline)
    bases = changes @ steps
    stretches, skews = stretch_of(hexagonal, bases), _skews(hexagonal, bases)
    outlines = outline @ np.linalg.inv(changes) @ regular_steps(hexagonal)
    aspects = np.linalg.cond(outlines)
    sides = directions(hexagonal) @ bases
    lengths = np.linalg.norm(sides, axis=2)
    # Rows along x, as hexbin has them: the widest step does not rise.
    widths, heights = abs(sides).T
    rises = heights[widths.argmax(axis=0), np.arange(len(sides))]
    is_level = rises < _MAX_SKEW * heights.max(axis=0)

    fits = skews <= min(_MAX_SKEW, max(_EXACT_SKEW, _SKEW_RATIO * skews.min()))
    fits |= stretches <= MAX_STRETCH
    # Among so many candidates, a strongly stretched one fits roughly by chance.
    fits &= (stretches <= _MILD_STRETCH) | (skews <= _STRONG_SKEW)
    fits &= (stretches <= _HUGE_STRETCH) | is_level | (skews <= _EXACT_SKEW / 10)
    if not fits.any() and stretches.min() <= _MILD_STRETCH:
        fits = stretches == stretches.min()
    if not fits.any():
        return changes[stretches.argmin()], (
            "xy is sheared, so it is unclear which points are neighbours; the "
            "nearest were taken. Use from_indices with each point's row and column."
        )
    if spacing is not None:
        errors = abs(lengths / spacing - 1).min(axis=1)
        if errors[fits].min() <= SPACING_TOLERANCE:
            fits &= errors <= errors[fits].min() + _EXACT_SKEW
    fitting = np.flatnonzero(fits)
    mildest, roundest = (fitting[x[fitting].argmin()] for x in (stretches, aspects))
    if len(fitting) == 1 or stretches[mildest] <= SLIGHT_STRETCH:
        return changes[mildest], None

    is_round = aspects <= _SIMILAR_ASPECT
    if len(level := fitting[is_level[fitting]]):
        favourite = level[aspects[level].argmin()]
        like_hexbin = is_round[favourite] and skews[favourite] <= _EXACT_SKEW
        if stretches[mildest] <= MAX_STRETCH and not like_hexbin:
            return changes[mildest], None
        if aspects[favourite] <= _SIMILAR_ASPECT * aspects[roundest]:
            return changes[favourite], None
        if roundest == mildest and stretches[mildest] <= _ONE_UNIT_STRETCH:
            return changes[mildest], None
    else:
        favourite = roundest
        if stretches[mildest] <= _BRICK_STRETCH:
            return changes[mildest], None
        if is_round[roundest] and is_round[fitting].sum() == 1:
            return changes[roundest], None
    others = fitting[fitting != favourite]
    first, second = lengths[favourite], lengths[others[aspects[others].argmin()]]
    # Each of the two has a step that the other lacks.
    apart = abs(np.log(first[:, None] / second))
    taken, other = first[apart.min(axis=1).argmax()], second[apart.min(axis=0).argmax()]
    return changes[favourite], two_readings(taken, other)


def two_readings(taken: float, other: float) -> str:
    """Return the warning that rows may have either of two steps."""
    return (
        "The rows of xy could run in either of two directions. Pass the step along "
        f"them: spacing={taken:.6g}, which was taken, or spacing={other:.6g}. Or use "
        "from_indices with each point's row and column."
    )
