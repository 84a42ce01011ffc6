"""One representative of each H-orbit on the torus, in lexicographic order."""

from functools import cached_property

import numpy as np

from .._shared import Array, ragged_arange
from ._alcove import Alcove
from ._family import Family


class Domain:
    """The points of a grid, or its labels, given the dual alcove.

    For the family C these are the paper's F_M and Λ_M, its equations (14) and (15).
    They are kept as runs along the last coordinate, each on one set of walls,
    so that counting and indexing a grid is far cheaper than listing it.
    """

    def __init__(self, alcove: Alcove, family: Family, M: int) -> None:
        self.alcove, self.family, self.M = alcove, family, M
        self.order = alcove.order // family.halves  # |H|
        self.torus_size = alcove.determinant * M**alcove.rank  # c Mⁿ
        self.outside = np.array(family.outside)[alcove.kinds]
        self.odd = np.array(family.odd)[alcove.kinds]
        self.flags = self.outside + 2 * self.odd  # of each wall, as bits 0 and 1

        rows = self._rows()
        runs = [self._runs(rows, half) for half in range(family.halves)]
        starts, lengths, stabilisers = map(np.concatenate, zip(*runs, strict=True))
        order = np.lexsort(starts.T[::-1])
        self._starts, self._lengths = starts[order], lengths[order]
        self._stabilisers = stabilisers[order]
        self._offsets = np.cumsum(self._lengths) - self._lengths
        self.size = int(self._lengths.sum())
        # With room for `trie`, which is about as large as the starts at most.
        self.nbytes = 2 * self._starts.nbytes + 3 * self._lengths.nbytes

    def _rows(self) -> Array:
        """Return a point, with last coordinate 0, on every line that may hold a run."""
        alcove, mirror = self.alcove, self.family.mirror
        last = alcove.rank - 1
        # Mirroring the last coordinate can push the others out twice as far.
        reach = 2 * self.M if mirror == last else self.M
        rows = np.zeros((1, alcove.rank), dtype=np.int64)
        for i in range(last):
            far = alcove.normals[np.argmin(alcove.normals[:, i])]
            counts = (reach + rows @ far) // -far[i] + 1
            rows = np.repeat(rows, counts, axis=0)
            rows[:, i] = ragged_arange(counts)
        if mirror is not None and mirror != last:
            mirrored = rows[rows[:, mirror] > 0] @ alcove.reflection(mirror).T
            mirrored[:, last] = 0
            rows = np.concatenate([rows, mirrored])
        return rows

    def _runs(self, rows: Array, half: int) -> tuple[Array, Array, Array]:
        """Return the start, length and stabiliser of the runs in F, or in rF."""
        normals, walls = self.normals(half), self.M * self.alcove.far
        heights, slope = normals @ rows.T + walls[:, None], normals[:, -1]
        low = (-(heights[slope > 0] // slope[slope > 0, None])).max(axis=0)
        high = (heights[slope < 0] // -slope[slope < 0, None]).min(axis=0)
        crosses = (low <= high) & (heights[slope == 0] >= 0).all(axis=0)
        rows, low, high = rows[crosses], low[crosses], high[crosses]

        # A line meets new walls only at its two ends.
        starts = np.tile(rows, (3, 1))
        starts[:, -1] = np.concatenate([low, low + 1, high])
        lengths = np.concatenate([np.ones_like(low), high - low - 1, high > low])
        starts, lengths = starts[lengths > 0], lengths[lengths > 0]
        is_on_wall = normals @ starts.T == -walls[:, None]
        patterns = (1 << np.arange(len(walls))) @ is_on_wall
        distinct, which = np.unique(patterns, return_inverse=True)
        on_wall = distinct[:, None] >> np.arange(len(walls)) & 1 == 1

        outer = on_wall & self.outside
        leaves_h = outer.any(axis=1)
        keep = ~(on_wall & self.odd & ~self.outside).any(axis=1)
        # The product of two reflections outside H is inside, with their signs.
        keep &= ~((outer & self.odd).any(axis=1) & (outer & ~self.odd).any(axis=1))
        if half:
            keep &= ~leaves_h  # else the point of F stands for the whole W-orbit
        orders = np.array([self.alcove.stabiliser_order(p) for p in distinct.tolist()])
        stabilisers, keep = orders.astype(np.int64) // (1 + leaves_h), keep[which]
        return starts[keep], lengths[keep], stabilisers[which[keep]]

    def normals(self, half: int) -> Array:
        """Return the normals of the walls of F (0) or of rF (1)."""
        if self.family.mirror is None or not half:
            return self.alcove.normals
        return self.alcove.normals @ self.alcove.reflection(self.family.mirror)

    def dot(self, vector: Array, plus: int = 0) -> Array:
        """Return ``vectors() @ vector + plus``, without listing the vectors."""
        firsts = self._starts @ vector + plus - self._offsets * vector[-1]
        result = np.arange(self.size)
        result *= vector[-1]
        result += np.repeat(firsts, self._lengths)
        return result

    def squares(self, form: Array) -> Array:
        """Return ``v @ form @ v`` for each representative v, without listing them."""
        starts, steps = self._starts, ragged_arange(self._lengths)
        squares = np.repeat(starts @ (form[-1] + form[:, -1]), self._lengths)
        squares += form[-1, -1] * steps
        squares *= steps
        squares += np.repeat((starts @ form * starts).sum(axis=1), self._lengths)
        return squares

    def vectors(self) -> Array:
        """Return all representatives, as an (N, rank) array."""
        vectors = np.repeat(self._starts, self._lengths, axis=0)
        vectors[:, -1] += ragged_arange(self._lengths)
        return vectors

    def stabilisers(self) -> Array:
        """Return the order in H of each representative's stabiliser."""
        return np.repeat(self._stabilisers, self._lengths)

    def on_walls(self) -> tuple[Array, Array]:
        """Return the indices whose stabiliser is not trivial, and its order."""
        runs = self._stabilisers > 1
        lengths = self._lengths[runs]
        index = np.repeat(self._offsets[runs], lengths) + ragged_arange(lengths)
        return index, np.repeat(self._stabilisers[runs], lengths)

    def subgroup(self) -> tuple[Array, Array]:
        """Return the matrices of H, and χ of each."""
        matrices, words = self.alcove.elements
        inside = words @ np.array(self.family.outside) % 2 == 0
        return matrices[inside], 1 - 2 * (words[inside] @ np.array(self.family.odd) % 2)

    @cached_property
    def trie(self) -> Array:
        """A table in which ``node = trie[node] + s_i``, from 0, ends at s's index."""
        levels, node, first, count = [], np.zeros_like(self._offsets), 0, 1
        for column in self._starts.T[:-1]:
            low = np.full(count, column.max())
            high = np.full(count, column.min() - 1)
            np.minimum.at(low, node - first, column)
            np.maximum.at(high, node - first, column)
            widths = np.maximum(high - low + 1, 0)
            levels.append(first + count + np.cumsum(widths) - widths - low)
            node = levels[-1][node - first] + column
            first, count = first + count, int(widths.sum())
        # The grid is convex, so the runs of one line follow each other with no gap.
        leaves = np.zeros(count, dtype=np.int64)
        leaves[node - first] = self._offsets - self._starts[:, -1]
        return np.concatenate([*levels, leaves])
