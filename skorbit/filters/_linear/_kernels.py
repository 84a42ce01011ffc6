"""Stencils: steps and weights, with one weight for each whole orbit of offsets."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._shared import Array, check_choice, check_integer, check_number, frozen
from ...lattice._internal import Lattice, check_grid_group
from ...weyl import WeylGroup
from ...weyl._internal import (
    Domain,
    check_family,
    group_alcove,
    is_hexagonal,
    pixel_matrix,
)

MAX_OFFSET = 10**6

# The paper's A2 edge kernel takes only the orbit of the first coweight.
_PAPER_NEIGHBOURS = {"A2": [0]}
# sharpen = f + amount k laplace, where in the plane k goes by the neighbours' count.
_PLANAR_GAIN = {3: 1 / 2, 4: 1, 6: 1 / 4}
_HEXAGONAL, _SQUARE = WeylGroup("G2"), WeylGroup("C2")


class Stencil(NamedTuple):
    """The sum ``Σ weights[k] f(u + steps[k])``."""

    steps: Array
    weights: Array

    def same_sign_part(self) -> "Stencil":
        """Return the steps whose weights have the centre's sign, or else the sum's."""
        centre = self.weights[~self.steps.any(axis=1)].sum()
        same = self.weights * np.sign(centre or self.weights.sum() or 1) >= 0
        return Stencil(self.steps[same], self.weights[same])


class Kernel:
    """A sum of terms, each one stencil or, if it is separable, two in a row."""

    def __init__(self, terms: Sequence[Sequence[Stencil]], total: float) -> None:
        self.terms, self.total = terms, total  # of the weights
        self.taps = sum(math.prod(len(x.weights) for x in term) for term in terms)
        # Plans and matrices are kept under this.
        self.key = tuple(tuple(x.tobytes() for s in term for x in s) for term in terms)

    @classmethod
    def of(cls, stencil: Stencil) -> "Kernel":
        """Return the kernel of one stencil."""
        return cls([[stencil]], float(stencil.weights.sum()))

    @cached_property
    def has_mixed_signs(self) -> bool:
        """Whether some weights are positive and others negative."""
        weights = np.concatenate([x.weights for term in self.terms for x in term])
        return bool(weights.min(initial=0) < 0 < weights.max(initial=0))

    def expanded(self) -> Stencil:
        """Return the one stencil that does the work of all terms."""
        products = []
        for (steps, weights), *rest in self.terms:
            for other in rest:
                steps = (steps[:, None] + other.steps).reshape(-1, steps.shape[1])
                weights = np.outer(weights, other.weights).ravel()
            products.append((steps, weights))
        return Stencil(*map(np.concatenate, zip(*products, strict=True)))


def check_group(lattice: Lattice, group: str | WeylGroup | None) -> WeylGroup:
    """Return the group whose orbits make stencils on a lattice."""
    if lattice.grid is not None:
        return check_grid_group(lattice.grid, group)
    if lattice.rank != 2:
        raise ValueError(
            "No group makes kernels on mixtures, unless they have three components. "
            "Use mean, laplace or gaussian, with group=None."
        )
    if group is None:
        return _HEXAGONAL if lattice.hexagonal else _SQUARE
    group = WeylGroup(group)
    pixel_matrix(group)  # which refuses other ranks
    if lattice.hexagonal and not is_hexagonal(group):
        raise ValueError(
            f"group must be 'A2' or 'G2' on a hexagonal lattice, got {group.name!r}."
        )
    return group


def _orbit_steps(group: WeylGroup, matrices: Array, y: Array) -> Array:
    """Return the steps from u to ``u - wy``, as in the paper's equation (9)."""
    s = -np.unique(matrices @ y, axis=0)
    return s @ pixel_matrix(group).T if group.rank == 2 else s


@lru_cache(maxsize=64)
def _neighbourhood(group: WeylGroup, shells: str) -> Array:
    """Return the steps of the "nearest" shells, of a "block", or of the "paper"."""
    alcove, unit = group_alcove(group), np.eye(group.rank, dtype=np.int64)
    # Every shortest lattice vector lies in the orbit of a fundamental coweight.
    lengths = np.square(group.coweights).sum(axis=1).round(9)
    chosen: list[int] = []
    for length in np.unique(lengths):
        spanned = np.any(alcove.adjugate[chosen], axis=0)
        chosen += np.flatnonzero((lengths == length) & ~spanned).tolist()
    if shells == "block":
        chosen += np.flatnonzero(lengths < 2.01 * lengths.min()).tolist()
    elif shells == "paper":
        chosen = _PAPER_NEIGHBOURS.get(group.name, chosen)
    orbits = [
        _orbit_steps(group, alcove.elements[0], unit[i]) for i in sorted({*chosen})
    ]
    return frozen(np.concatenate(orbits))


@lru_cache(maxsize=64)
def _exchange_steps(rank: int) -> Array:
    """Return the steps that move one part of a mixture to another component."""
    corners = np.eye(rank + 1, dtype=np.int64)[:, 1:]
    return frozen((corners[:, None] - corners)[~np.eye(rank + 1, dtype=bool)])


def nearest_steps(lattice: Lattice, group: str | WeylGroup | None) -> Array:
    """Return the fewest shells of neighbours that span the space."""
    if lattice.mixture and group is None:
        return _exchange_steps(lattice.rank)
    # The order of a ternary table's columns must not matter, unless A2 is asked for.
    is_table = group is None and lattice.grid_points is not None
    shells = "nearest" if is_table else "paper"
    return _neighbourhood(check_group(lattice, group), shells)


def block_steps(lattice: Lattice, group: str | WeylGroup | None = None) -> Array:
    """Return those shells, and any within √2 of the shortest: 3×3 on squares."""
    if lattice.mixture and group is None:
        return _exchange_steps(lattice.rank)
    return _neighbourhood(check_group(lattice, group), "block")


def with_centre(steps: Array, centre: float, weight: float) -> Stencil:
    """Return a stencil with one weight at the centre and another on `steps`."""
    weights = np.full(len(steps) + 1, float(weight))
    weights[0] = centre
    return Stencil(np.concatenate([0 * steps[:1], steps]), weights)


def sharpen_gain(steps: Array) -> float:
    """Return the k of ``sharpen = f + amount k laplace``."""
    count, rank = steps.shape
    return _PLANAR_GAIN[count] if rank == 2 else 2 * rank / count


def kernel_symmetries(lattice: Lattice, group: WeylGroup, family: str) -> Array:
    """Return the matrices of a family's subgroup. A grid has a family of its own."""
    if lattice.grid is not None:
        allowed = dict.fromkeys(["C", lattice.grid.family])
        check_choice(family, "family, on this lattice,", allowed)
        family = lattice.grid.family
    return Domain(group_alcove(group), check_family(group, family), 1).subgroup()[0]


def orbit_stencil(
    lattice: Lattice, group: str | WeylGroup | None, kernel: Any, family: str = "C"
) -> Stencil:
    """Return the stencil of a caller's ``{offset: weight}``."""
    group = check_group(lattice, group)
    example = {(0,) * group.rank: 0.5, (1,) + (0,) * (group.rank - 1): 0.125}
    if not isinstance(kernel, Mapping):
        raise TypeError(
            f"kernel must map offsets to weights, such as {example}; "
            f"got {type(kernel).__name__}."
        )
    if not kernel:
        raise ValueError(f"kernel must not be empty; an example is {example}.")
    matrices = kernel_symmetries(lattice, group, family)
    steps, weights = [], []
    seen: dict[bytes, Any] = {}
    for key, weight in kernel.items():
        if not isinstance(key, tuple) or len(key) != group.rank:
            raise ValueError(
                f"kernel keys must be tuples of {group.rank} integers for "
                f"{group.name}, as in {example}; got {key!r}."
            )
        if max(abs(check_integer(x, "each kernel offset")) for x in key) > MAX_OFFSET:
            raise ValueError(f"kernel offsets must be within ±{MAX_OFFSET}, got {key}.")
        orbit = _orbit_steps(group, matrices, np.array(key, dtype=np.int64))
        if (other := seen.setdefault(orbit.tobytes(), key)) != key:
            raise ValueError(
                f"kernel keys {other} and {key} lie in one orbit of {group.name}; "
                "give each orbit once."
            )
        steps.append(orbit)
        weights += [check_number(weight, f"kernel[{key}]")] * len(orbit)
    return Stencil(np.concatenate(steps), np.array(weights))
