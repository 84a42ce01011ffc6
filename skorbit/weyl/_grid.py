"""The grids of points and labels on which the transforms work."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from .._shared import Array, check_choice, check_integer, check_number, frozen
from ._domain import Domain
from ._family import Family, make_family, unsigned_name
from ._group import WeylGroup

MAX_POINTS = 2**28
MAX_OFFSET = 10**6


def check_family(group: WeylGroup, family: str) -> Family:
    """Return the named family, if the group has it."""
    check_choice(family, f"family (for {group.name})", group.families)
    return make_family(family, group._long)


@dataclass(frozen=True, init=False, repr=False)
class OrbitGrid:
    """The sample points and the labels of one discrete orbit transform [1]_.

    A grid is immutable, hashable and picklable, and ``len(grid)`` is its number
    N of points, which is also its number of labels. Its arrays are read-only,
    and in a :doc:`lexicographic order </mathematics>` that will not change.

    Parameters
    ----------
    group : str or WeylGroup
        The symmetry, such as ``"A2"``, ``"C2"`` or ``"G2"``.
    M : int
        The density, from 1. A grid may have up to about 268 million points.
    family : str, default "C"
        ``"C"`` is like a cosine transform, ``"S"`` like a sine transform and
        ``"E"`` like a Fourier transform. `WeylGroup.families` lists them all.

    %(references_to_paper)s
       Equations (14) and (15).

    Examples
    --------
    >>> from skorbit import OrbitGrid
    >>> grid = OrbitGrid("A2", 2)
    >>> grid.points.tolist()
    [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1], [2, 0]]
    >>> grid.epsilon
    array([1, 3, 1, 3, 3, 1])
    """

    group: WeylGroup
    M: int
    family: str

    def __init__(self, group: str | WeylGroup, M: int, family: str = "C") -> None:
        group, M = WeylGroup(group), check_integer(M, "M", 1)
        rule = check_family(group, family)
        size = rule.halves * group._alcove.estimate_size(M)
        if size > MAX_POINTS:
            raise ValueError(
                f"M={M} gives {group.name} a grid of about {size:,} points; the "
                f"limit is {MAX_POINTS:,}. Use a smaller M."
            )
        vars(self).update(group=group, M=M, family=family)
        if rule.signed and not len(self):
            first = next(m for m in count(M) if Domain(group._alcove, rule, m).size)
            raise ValueError(
                f"The {family} grid of {group.name} is empty at M={M}, since its "
                f"functions vanish on every point. Use M={first} or more."
            )

    def __len__(self) -> int:
        return self._point_domain.size

    def __repr__(self) -> str:
        return f"OrbitGrid({self.group.name!r}, {self.M}, family={self.family!r})"

    def __reduce__(self) -> tuple[type, tuple[str, int, str]]:
        return OrbitGrid, grid_key(self)

    @cached_property
    def _point_domain(self) -> Domain:
        family = make_family(self.family, self.group._long)
        return Domain(self.group._alcove, family, self.M)

    @cached_property
    def _label_domain(self) -> Domain:
        return Domain(self.group._dual_alcove, self._point_domain.family, self.M)

    @cached_property
    def points(self) -> Array:
        """The (N, rank) integers s of the points ``x = Σ s_i ω_i^∨ / M``."""
        return frozen(self._point_domain.vectors())

    @cached_property
    def labels(self) -> Array:
        """The (N, rank) integers t of the labels ``λ = Σ t_i ω_i``."""
        return frozen(self._label_domain.vectors())

    @cached_property
    def epsilon(self) -> Array:
        """Each point's orbit size on the torus: the weight ε of the paper's (1)."""
        return frozen(self._point_domain.order // self._point_domain.stabilisers())

    @cached_property
    def h(self) -> Array:
        """The order of each label's stabiliser: the h of the paper's (2)."""
        return frozen(self._label_domain.stabilisers())

    @cached_property
    def coordinates(self) -> Array:
        """The (N, rank) Euclidean points x."""
        return frozen(self.points @ self.group.coweights / self.M)

    @cached_property
    def frequencies(self) -> Array:
        """The (N, rank) Euclidean labels λ, in cycles per unit of `coordinates`."""
        return frozen(self.labels @ self.group.weights)

    @property
    def kernel_grid(self) -> OrbitGrid:
        """The grid that convolution kernels live on; this one for C and E."""
        family = unsigned_name(self.family)
        return self if family == self.family else OrbitGrid(self.group, self.M, family)


def check_grid(grid: object) -> OrbitGrid:
    """Return `grid` if it is one."""
    if not isinstance(grid, OrbitGrid):
        raise TypeError(
            "grid must be an OrbitGrid, such as OrbitGrid('A2', 16); "
            f"got {type(grid).__name__}."
        )
    return grid


def read_kernel(kernel: Any, group: WeylGroup, family: str) -> tuple[Array, Array]:
    """Return all offsets in the orbits of ``{offset: weight}``, and their weights."""
    example = {(0,) * group.rank: 0.5, (1,) + (0,) * (group.rank - 1): 0.125}
    if not isinstance(kernel, Mapping):
        raise TypeError(
            f"kernel must map offsets to weights, such as {example}; "
            f"got {type(kernel).__name__}."
        )
    if not kernel:
        raise ValueError(f"kernel must not be empty; an example is {example}.")
    matrices = Domain(group._alcove, check_family(group, family), 1).subgroup()[0]
    offsets, weights = [], []
    seen: dict[bytes, Any] = {}
    for key, weight in kernel.items():
        if not isinstance(key, tuple) or len(key) != group.rank:
            raise ValueError(
                f"kernel keys must be tuples of {group.rank} integers for "
                f"{group.name}, as in {example}; got {key!r}."
            )
        if max(abs(check_integer(x, "each kernel offset")) for x in key) > MAX_OFFSET:
            raise ValueError(f"kernel offsets must be within ±{MAX_OFFSET}, got {key}.")
        orbit = np.unique(matrices @ np.array(key, dtype=np.int64), axis=0)
        if (other := seen.setdefault(orbit.tobytes(), key)) != key:
            raise ValueError(
                f"kernel keys {other} and {key} lie in one orbit of {group.name}; "
                "give each orbit once."
            )
        offsets.append(orbit)
        weights += [check_number(weight, f"kernel[{key}]")] * len(orbit)
    return np.concatenate(offsets), np.array(weights)


def point_domain(grid: OrbitGrid) -> Domain:
    """Return the points of a grid, as integers that can be folded and counted."""
    return grid._point_domain


def label_domain(grid: OrbitGrid) -> Domain:
    """Return the labels of a grid, likewise."""
    return grid._label_domain


def grid_key(grid: OrbitGrid) -> tuple[str, int, str]:
    """Identify a grid in a cache without keeping its arrays alive."""
    return grid.group.name, grid.M, grid.family
