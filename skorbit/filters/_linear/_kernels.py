"""Stencils: steps and weights, with one weight for each whole orbit of offsets."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._shared import Array, check_choice, check_number, frozen
from ...lattice._internal import Lattice, check_grid_group
from ...weyl import WeylGroup
from ...weyl._internal import group_alcove, is_hexagonal, pixel_matrix, read_kernel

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


def _as_steps(group: WeylGroup, offsets: Array) -> Array:
    """Return the steps from u to ``u - y``, as in the paper's equation (9)."""
    return -offsets @ pixel_matrix(group).T if group.rank == 2 else -offsets


@lru_cache(maxsize=64)
def _neighbourhood(group: WeylGroup, shells: str) -> Array:
    """Return the "nearest" shells that span, the "paper"'s, or a "block" within √2."""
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
        np.unique(alcove.elements[0] @ unit[i], axis=0) for i in sorted({*chosen})
    ]
    return frozen(_as_steps(group, np.concatenate(orbits)))


@lru_cache(maxsize=64)
def _exchange_steps(rank: int) -> Array:
    """Return the steps that move one part of a mixture to another component."""
    corners = np.eye(rank + 1, dtype=np.int64)[:, 1:]
    return frozen((corners[:, None] - corners)[~np.eye(rank + 1, dtype=bool)])


def block_steps(lattice: Lattice, group: Any = None, shells: str = "block") -> Array:
    """Return the steps of a lattice's `_neighbourhood`; a block is 3×3 on squares."""
    if lattice.mixture and group is None:
        return _exchange_steps(lattice.rank)
    # The order of a ternary table's columns must not matter, unless A2 is asked for.
    if shells == "paper" and group is None and lattice.grid_points is not None:
        shells = "nearest"
    return _neighbourhood(check_group(lattice, group), shells)


def with_centre(steps: Array, centre: float, weight: float) -> Stencil:
    """Return a stencil with one weight at the centre and another on `steps`."""
    weights = np.full(len(steps) + 1, float(weight))
    weights[0] = centre
    return Stencil(np.concatenate([0 * steps[:1], steps]), weights)


def sharpen_gain(steps: Array) -> float:
    """Return the k of ``sharpen = f + amount k laplace``."""
    count, rank = steps.shape
    return _PLANAR_GAIN[count] if rank == 2 else 2 * rank / count


def named_stencil(name: str, lattice: Lattice, group: Any, amount: Any = 1) -> Stencil:
    """Return the stencil of "mean", "sharpen" or "laplace"."""
    steps = block_steps(lattice, group, "block" if name == "mean" else "paper")
    if name == "mean":
        return with_centre(steps, 1 / (len(steps) + 1), 1 / (len(steps) + 1))
    if name == "laplace":
        return with_centre(steps, len(steps), -1)
    gain = check_number(amount, "amount") * sharpen_gain(steps)
    return with_centre(steps, 1 + gain * len(steps), -gain)


def orbit_stencil(
    lattice: Lattice, group: str | WeylGroup | None, kernel: Any, family: str = "C"
) -> Stencil:
    """Return the stencil of a caller's ``{offset: weight}``, or a `named_stencil`."""
    group = check_group(lattice, group)
    check_choice(family, f"family (for {group.name})", group.families)
    if (grid := lattice.grid) is not None:  # its own family stands in for the default
        check_choice(family, "family, on this lattice,", sorted({"C", grid.family}))
        family = grid.family
    if isinstance(kernel, Stencil):
        return kernel
    offsets, weights = read_kernel(kernel, group, family)
    return Stencil(_as_steps(group, offsets), weights)
