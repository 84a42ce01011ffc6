"""Weyl groups: their names, and their Cartan matrices ``C[i, j] = <α_i, α_j^∨>``."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import block_diag

from .._shared import Array, frozen
from ._alcove import Alcove, alcove_of, group_order
from ._family import family_names

MAX_RANK = 8
MAX_ORDER = 100_000

_LOWEST_RANK = {"A": 1, "B": 2, "C": 2, "D": 3}
_EXCEPTIONAL = ("G2", "F4", "E6", "E7", "E8")
_LONG = 6  # three times a long root's squared length, so that G2's short one is whole


@lru_cache(maxsize=64)
def _parse(name: str) -> list[tuple[str, int]]:
    """Return the series and rank of each factor of a name such as ``"A2xA1"``."""
    factors = []
    for part in re.split("[X×]", name.upper().replace(" ", "")):
        match = re.fullmatch("([A-G])([1-9][0-9]{0,2})", part)
        classical = match and int(match[2]) >= _LOWEST_RANK.get(match[1], math.inf)
        if not match or not (classical or part in _EXCEPTIONAL):
            raise ValueError(
                f"Unknown group {name!r}. Use 'A2', 'C2' or 'G2' in the plane; else "
                "An, Bn, Cn, Dn, 'F4', 'E6', or a product such as 'A1xA1'."
            )
        factors.append((match[1], int(match[2])))
    rank = sum(n for _, n in factors)
    order = group_order(_cartan_matrix(factors)) if rank <= MAX_RANK else None
    if order is None or order > MAX_ORDER:
        size = f"rank {rank}" if order is None else f"{order:,} elements"
        raise ValueError(
            f"The group {name!r} has {size}; the limit is rank {MAX_RANK} and "
            f"{MAX_ORDER:,} elements."
        )
    return factors


def _cartan_matrix(factors: list[tuple[str, int]]) -> Array:
    """Return the Cartan matrix: Bourbaki's, but G2 has its long root first."""
    blocks = []
    for series, n in factors:
        bonds = [(i, i + 1) for i in range(n - 1)]
        if series == "D":
            bonds[-1] = (n - 3, n - 1)
        elif series == "E":
            bonds[:2] = [(0, 2), (1, 3)]
        block = 2 * np.eye(n, dtype=np.int64)
        for i, j in bonds:
            block[i, j] = block[j, i] = -1
        multiple_bond = {"B": (-2, -1), "C": (-1, -2), "F": (1, 2), "G": (0, 1)}
        if series in multiple_bond:
            block[multiple_bond[series]] = -3 if series == "G" else -2
        blocks.append(block)
    return block_diag(*blocks)


@dataclass(frozen=True, init=False, repr=False)
class WeylGroup:
    """The Weyl group of a root system.

    :doc:`The mathematics </mathematics>` gives the order and lengths of the roots.

    Parameters
    ----------
    name : str or WeylGroup
        ``"A2"``, ``"C2"`` or ``"G2"`` in the plane. In general An, Bn, Cn, Dn,
        ``"F4"``, ``"E6"``, or a product such as ``"A1xA1"``, up to rank 8 and
        100,000 elements. Case does not matter.

    Examples
    --------
    >>> from skorbit import WeylGroup
    >>> group = WeylGroup("g2")
    >>> group, group.rank, group.order
    (WeylGroup('G2'), 2, 12)
    >>> group.cartan_matrix
    array([[ 2, -3],
           [-1,  2]])
    """

    name: str

    def __init__(self, name: str | WeylGroup) -> None:
        if isinstance(name, WeylGroup):
            name = name.name
        if not isinstance(name, str):
            raise TypeError(
                f"group must be a name such as 'A2', or a WeylGroup; got {name!r}."
            )
        canonical = "x".join(f"{series}{n}" for series, n in _parse(name))
        object.__setattr__(self, "name", canonical)

    def __repr__(self) -> str:
        return f"WeylGroup({self.name!r})"

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return WeylGroup, (self.name,)

    @cached_property
    def _alcove(self) -> Alcove:
        return alcove_of(_cartan_matrix(_parse(self.name)))

    @cached_property
    def _dual_alcove(self) -> Alcove:
        return alcove_of(self.cartan_matrix.T)

    @cached_property
    def _squared_lengths(self) -> Array:
        """Three times the squared length of each simple root: an integer."""
        alcove = self._alcove
        # The highest root is long, and its coroot is Σ m_i |α_i|²/2 α_i^∨.
        coroot = alcove.adjugate @ -alcove.shifts[self.rank :].sum(axis=0)
        return _LONG * coroot // (self.marks * alcove.determinant)

    @property
    def _long(self) -> Array:
        return self._squared_lengths == _LONG

    @property
    def rank(self) -> int:
        """The dimension of the space that the group acts on."""
        return self._alcove.rank

    @property
    def order(self) -> int:
        """The number of elements."""
        return self._alcove.order

    @property
    def cartan_matrix(self) -> Array:
        """The integers ``C[i, j] = <α_i, α_j^∨>``."""
        return self._alcove.cartan

    @property
    def marks(self) -> Array:
        """The coefficients of the highest root (of each factor, in a product)."""
        return -self._alcove.normals[self.rank :].sum(axis=0)

    @property
    def dual_marks(self) -> Array:
        """The coefficients of the highest coroot."""
        return -self._dual_alcove.normals[self.rank :].sum(axis=0)

    @property
    def families(self) -> tuple[str, ...]:
        """The names of the families of orbit functions that this group has."""
        return family_names(self._long)

    @cached_property
    def simple_roots(self) -> Array:
        """The Euclidean α_i, one in each row."""
        gram = self.cartan_matrix * self._squared_lengths / _LONG
        return frozen(np.linalg.cholesky(gram))

    @property
    def roots(self) -> Array:
        """All Euclidean roots, the positive ones first."""
        positive = np.array(list(self._alcove.roots)) @ self.simple_roots
        return np.concatenate([positive, -positive])

    @property
    def weights(self) -> Array:
        """The Euclidean ω_i, one in each row."""
        return np.linalg.solve(self.cartan_matrix, self.simple_roots)

    @property
    def coweights(self) -> Array:
        """The Euclidean ω_i^∨, one in each row."""
        return np.linalg.inv(self.simple_roots).T


def group_alcove(group: WeylGroup) -> Alcove:
    """Return the walls of a group's domain F, and their reflections."""
    return group._alcove


def squared_lengths(group: WeylGroup) -> Array:
    """Return three times the squared length of each simple root: an integer."""
    return group._squared_lengths


def is_hexagonal(group: WeylGroup) -> bool:
    """Return whether a planar group has a rotation by 120°."""
    return group.order % 3 == 0


def pixel_matrix(group: WeylGroup) -> Array:
    """Return the B with ``step = B s``, whose unit steps are shortest coweights."""
    if group.rank != 2:
        raise ValueError(
            "group must have rank 2 on planar data, such as 'A2', 'C2' or 'G2'; "
            f"got {group.name!r}."
        )
    first, second = group._squared_lengths
    if first == second:
        return np.eye(2, dtype=np.int64)
    return np.array([[1, 1], [0, 1] if first > second else [1, 0]])
