"""The fundamental domain F of a Cartan matrix: its walls and their reflections.

Everything here acts on points s. Labels t are the points of the transposed matrix.
"""

import math
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._shared import Array, frozen


def positive_roots(cartan: Array) -> dict[tuple[int, ...], tuple[Array, int]]:
    """Map each root's coefficients to its coroot and to a conjugate simple root."""
    unit = np.eye(len(cartan), dtype=np.int64)
    queue = [(unit[i], cartan[:, i], i) for i in range(len(cartan))]
    roots = {}
    for root, coroot, kind in queue:
        if tuple(root) in roots:
            continue
        roots[tuple(root)] = coroot, kind
        for j in np.flatnonzero(root @ cartan < 0):
            higher = root - (root @ cartan[:, j]) * unit[j]
            queue.append((higher, coroot - coroot[j] * cartan[:, j], kind))
    return roots


def group_order(cartan: Array) -> int:
    """Return |W|, as the product of (height + 1) / height over positive roots."""
    heights = [int(sum(root)) for root in positive_roots(cartan)]
    return int(math.prod(Fraction(height + 1, height) for height in heights))


class Alcove:
    """The walls of F: first the simple ones, then a far one for each factor.

    A point s has the height ``normals[k] @ s + M * far[k]`` above wall k (the
    s_1, s_2 and s_0 of the paper's (14)), and is reflected to
    ``s - height * shifts[k]``. That reflection is conjugate to the simple reflection
    ``kinds[k]``.
    """

    def __init__(self, cartan: Array) -> None:
        self.cartan = frozen(np.array(cartan))
        self.rank = len(cartan)
        self.roots = positive_roots(cartan)
        count, factor = connected_components(cartan != 0)
        highest = [
            max((root for root in self.roots if np.any(root * (factor == k))), key=sum)
            for k in range(count)
        ]
        self.normals = np.vstack([np.eye(self.rank, dtype=int), -np.array(highest)])
        self.shifts = np.vstack([cartan.T, *(-self.roots[root][0] for root in highest)])
        self.diagram = self.normals @ self.shifts.T  # the extended Cartan matrix
        self.far = np.repeat([0, 1], [self.rank, count])
        self.kinds = np.array([*range(self.rank), *(self.roots[r][1] for r in highest)])
        self.determinant = round(np.linalg.det(cartan))
        self.adjugate = np.rint(np.linalg.inv(cartan) * self.determinant).astype(int)
        self._stabilisers: dict[int, int] = {}
        self.order = self.stabiliser_order(2**self.rank - 1)

    def reflection(self, wall: int) -> Array:
        """Return the matrix of the reflection parallel to a wall."""
        unit = np.eye(self.rank, dtype=int)
        return unit - np.outer(self.shifts[wall], self.normals[wall])

    def stabiliser_order(self, pattern: int) -> int:
        """Return the order in W of a point on the walls whose bits are set."""
        if pattern not in self._stabilisers:
            walls = [k for k in range(len(self.far)) if pattern >> k & 1]
            self._stabilisers[pattern] = group_order(self.diagram[np.ix_(walls, walls)])
        return self._stabilisers[pattern]

    def estimate_size(self, M: int) -> int:
        """Return about how many points F_M has, without listing them."""
        size = divisor = 1
        for row in -self.normals[self.rank :]:
            marks = row[row > 0].tolist()
            size *= (2 * M + 1 + sum(marks)) ** len(marks)
            divisor *= 2 ** len(marks) * math.factorial(len(marks)) * math.prod(marks)
        return -(-size // divisor)

    @cached_property
    def elements(self) -> tuple[Array, Array]:
        """The matrices of W, and how often each one's word holds each reflection."""
        reflections = np.array([self.reflection(i) for i in range(self.rank)])
        unit = np.eye(self.rank, dtype=int)
        matrices, words = [unit[None]], [np.zeros((1, self.rank), dtype=int)]
        while len(matrices[-1]):
            # An element is identified by its image of (1, ..., 1), and a reflection
            # lengthens its word where that image is positive.
            element, i = np.nonzero(matrices[-1].sum(axis=2) > 0)
            longer = reflections[i] @ matrices[-1][element]
            first = np.unique(longer.sum(axis=2), axis=0, return_index=True)[1]
            matrices.append(longer[first])
            words.append((words[-1][element] + unit[i])[first])
        return frozen(np.concatenate(matrices)), frozen(np.concatenate(words))


def alcove_of(cartan: Array) -> Alcove:
    """Return the one shared `Alcove` of a Cartan matrix."""
    return _alcove_of(tuple(map(tuple, cartan.tolist())))


@lru_cache(maxsize=64)
def _alcove_of(rows: tuple[tuple[int, ...], ...]) -> Alcove:
    return Alcove(np.array(rows))
