"""The orbit kernel that best turns some images into others."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from ..._shared import Array, check_number
from ...lattice._internal import Lattice, LatticeLike, grid_step, resolve
from ...weyl._internal import group_alcove
from ._boundary import check_boundary
from ._kernels import Kernel, check_group, orbit_stencil
from ._operators import choose_operator
from ._spectrum import orbits_within

_MAX_RADIUS, _MAX_SOLID_RADIUS = 12, 4  # in the plane, and in higher ranks
_RANK_CUT = 1e-12  # what the images show less than this gets no weight


def _orbit_keys(lattice: Lattice, radius: float, group: Any, family: str) -> list[Any]:
    """Return a key for each orbit within the radius, the nearest first."""
    weyl, keys = check_group(lattice, group), dict[bytes, Any]()
    dominant = orbits_within(weyl, radius * grid_step(weyl) + 1e-9)[0]
    lengths = np.linalg.norm(dominant @ weyl.coweights, axis=1).round(9)
    for s in dominant[lengths.argsort(kind="stable")]:
        # A subgroup may split the orbit. Keys with the least below 0 name the parts.
        orbit = np.unique(group_alcove(weyl).elements[0] @ s, axis=0).tolist()
        for key in sorted(map(tuple, orbit), key=min, reverse=True):
            steps = orbit_stencil(lattice, group, {key: 1}, family).steps
            keys.setdefault(steps.tobytes(), key)
    return list(keys.values())


def _equations(lattice: Lattice, kernels: list[Kernel], x: Array, y: Array) -> Array:
    """Return a row of sums in x, and then y, for each sample that lacks nothing."""
    boundary, valid = check_boundary(lattice, None, 0), ~np.isnan(x)
    operators = [choose_operator(lattice, boundary, kernel) for kernel in kernels]
    x, whole = np.where(valid, x, np.float64(0)), ~np.isnan(y)
    # What stands in for a missing neighbour is not linear in the weights.
    for operator in operators:
        for region, count in operator.coverage(None if valid.all() else valid, x.dtype):
            whole[region] &= count.round() == operator.total
    return np.array([*(operator(x)[whole] for operator in operators), y[whole]]).T


def fit_kernel(
    pairs: Iterator[tuple[Array, Array]],
    lattice: LatticeLike,
    radius: float,
    group: Any,
    family: str,
) -> dict[tuple[int, ...], float]:
    """Return the kernel of least squared error, for images with channels first."""
    first_pair = next(pairs)
    first = resolve(lattice, first_pair[0].shape[1:])
    limit = _MAX_RADIUS if first.rank <= 2 else _MAX_SOLID_RADIUS
    keys = _orbit_keys(first, check_number(radius, "radius", 0, limit), group, family)
    kernels = [Kernel.of(orbit_stencil(first, group, {key: 1}, family)) for key in keys]
    # A running QR factor keeps the digits that normal equations lose on smooth images.
    factor: Any = np.empty((0, len(keys) + 1))
    for x, y in chain([first_pair], pairs):
        rows = _equations(resolve(lattice, x.shape[1:]), kernels, x, y)
        factor = np.linalg.qr(np.vstack([factor, rows]), mode="r")
    if len(factor) < len(keys):
        raise ValueError(
            f"For {len(keys)} weights, only {len(factor)} samples have a value in y "
            "and all their neighbours in X. Use a smaller radius, or fill the gaps."
        )
    weights = np.linalg.lstsq(factor[:, :-1], factor[:, -1], _RANK_CUT)[0]
    return dict(zip(keys, weights.tolist(), strict=True))
