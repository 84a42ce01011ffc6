"""From a position to the cell that holds it.

A sample's cell is what lies nearer to it than to any other site of the regular
lattice, filled or not. So outside the lattice, and in its holes, there is no cell.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..._shared import Array, as_masked, refuse_infinite, warn
from .._lattice import Lattice
from .._mixtures._mixture_lattice import MixtureLattice, TernaryLattice
from .._resolve import LatticeLike
from .._tables import column_names, default_names, max_cells, name_rows

CHUNK = 2**18  # pairs of a position and a sample that are worked on at once
CHUNK_VALUES = 2**22  # that are worked on at once, over all channels
ROUNDING = 1e-9  # in steps: a smaller distance is an error of arithmetic
_FAR = 1e12  # in steps: outside any lattice, and still a whole number
_MARGIN = 4  # sites by which a step may leave the box of the samples


def _named_parts(at: Any) -> dict[str, Any]:
    """Return the columns of a table, or the entries of a row, by their names."""
    if hasattr(at, "_asdict"):  # a row of `itertuples`
        at = at._asdict()
    if isinstance(at, Mapping) or (hasattr(at, "iloc") and at.ndim == 1):
        return {str(key): value for key, value in at.items()}
    if hasattr(at, "coords") and at.ndim and at.dims[-1] in at.coords:  # xarray's
        labels = at[at.dims[-1]].values
        return {str(label): at.values[..., i] for i, label in enumerate(labels)}
    return {str(key): at[key] for key in column_names(at)}


def _by_name(at: Any, columns: tuple[str, ...]) -> Any:
    """Return a table, or one or more rows, with components in the lattice's order."""
    if isinstance(at, list | tuple) and any(map(_named_parts, at)):
        return np.ma.stack([as_masked(_by_name(row, columns), "at") for row in at])
    named = _named_parts(at)
    if len(set(columns)) == len(columns) and named.keys() >= set(columns):
        parts = [as_masked(named[name], "at") for name in columns]
        return np.ma.stack([part.astype(float) for part in parts], axis=-1)
    if isinstance(at, Mapping):
        raise ValueError(
            f"at has the names {list(named)}, but needs those of the lattice's "
            f"components, {list(columns)}."
        )
    is_named = columns != default_names(len(columns)) and not columns[0].isdigit()
    are_components = len(named) == len(columns) or named.keys() & set(columns)
    if is_named and are_components and not all(name.isdigit() for name in named):
        warn(
            f"at has the names {list(named)}, but the lattice's components are "
            f"{list(columns)}. So at is read by position."
        )
    return at


def as_positions(at: Any, lattice: LatticeLike, geometry: Lattice) -> Array:
    """Return checked positions or compositions as positions; NaN where missing."""
    rank, others = geometry.rank, ""
    if isinstance(lattice, TernaryLattice | MixtureLattice):
        at = _by_name(at, lattice.columns)
        others = f", or (..., {rank + 1}) for compositions"
    x = np.ma.filled(as_masked(at, "at").astype(float), np.nan)
    refuse_infinite(x, "at")
    if others and x.shape[-1:] == (rank + 1,):
        total = x.sum(axis=-1, keepdims=True)
        if len(empty := np.flatnonzero(total <= 0)):
            raise ValueError(
                f"A composition must have a sum above 0; at has none in "
                f"{name_rows(empty)}."
            )
        return (x / total)[..., 1:] @ geometry.basis
    if x.shape[-1:] != (rank,):
        raise ValueError(
            f"at must have shape (..., {rank}) for positions{others}; got {x.shape}."
        )
    return x


def cell_faces(lattice: Lattice) -> Array:
    """Return the steps across the faces of a cell, one of each opposite pair."""

    def build() -> Array:
        rank = lattice.rank
        if lattice.mixture:
            corners = np.eye(rank + 1, dtype=np.int64)[:, 1:]
            i, j = np.triu_indices(rank + 1, 1)
            return corners[j] - corners[i]
        # Voronoi's rule: a face's step is the only shortest of its class modulo 2.
        steps = np.indices((5,) * rank).reshape(rank, -1).T[5**rank // 2 :] - 2
        lengths = np.linalg.norm(steps @ lattice.regular_basis, axis=1)
        parity = steps % 2 @ 2 ** np.arange(rank)
        least = np.full(2**rank, np.inf)
        np.minimum.at(least, parity, lengths)
        shortest = lengths < least[parity] + ROUNDING
        alone = np.bincount(parity[shortest])[parity] == 1
        return steps[shortest & alone & (parity > 0)]

    return lattice.derived("faces", build)


def _nearest_sites(lattice: Lattice, u: Array) -> Array:
    """Return the whole indices that are nearest to fractional ones."""
    # The nudge settles ties in one way, whatever the unit of the positions.
    u = u + ROUNDING * np.sqrt(np.arange(2, 2 + lattice.rank))
    sites, faces, basis = np.rint(u), cell_faces(lattice), lattice.regular_basis
    if lattice.rank <= 2 and not lattice.hexagonal:
        return sites.astype(np.int64)
    normals = basis @ (faces @ basis).T / np.square(faces @ basis).sum(axis=1)
    todo = np.arange(len(u))
    while len(todo):  # cross the face that each position lies furthest beyond
        across = (u[todo] - sites[todo]) @ normals
        face = abs(across).argmax(axis=1)
        beyond = across[np.arange(len(todo)), face]
        out = abs(beyond) > 0.5 + ROUNDING / 1000
        todo = todo[out]
        sites[todo] += np.sign(beyond[out, None]) * faces[face[out]]
    return sites.astype(np.int64)


class Locator:
    """Finds the samples of one slide, by position or by site.

    `jitter` is how many steps each sample is off its site, or None if none is.
    """

    def __init__(self, lattice: Lattice) -> None:
        self.lattice, self.indices = lattice, lattice.indices
        indices, xy = np.asfortranarray(self.indices), lattice.positions  # quick minima
        self._origin, self._to_steps = xy[0].copy(), np.linalg.inv(lattice.step_vectors)
        self.jitter: Any = (xy - xy[0]) @ self._to_steps - (indices - indices[0])
        if abs(self.jitter).max() < ROUNDING / 2:
            self.jitter = None
        else:
            self._tree = KDTree((indices + self.jitter) @ lattice.regular_basis)

        # A site's key is its flat place in a box, which is stored whole if it is small.
        self._low, self._high = indices.min(0) - _MARGIN, indices.max(0) + _MARGIN
        # Odd sides keep keys apart even when they overflow.
        sides = (self._high - self._low + 2 * _MARGIN + 1) | 1
        self._strides = np.cumprod(np.append(1, sides[:0:-1]))[::-1]
        keys, size = self._keys(indices), math.prod(sides.tolist())
        self._dense = size <= max_cells(len(keys))
        if self._dense:
            self._samples = np.full(size, -1, np.int32)
            self._samples[keys] = np.arange(len(keys))
        else:
            self._samples = np.argsort(keys).astype(np.int32)
            self._sorted_keys = keys[self._samples]

    def _keys(self, sites: Array) -> Array:
        return (sites - self._low + _MARGIN) @ self._strides

    def samples_at(self, sites: Array, steps: Array) -> Array:
        """Return the table [site, step] of the samples that far from sites, or -1."""
        starts = self._keys(sites.clip(self._low, self._high))
        keys = np.add.outer(starts, steps @ self._strides)
        if self._dense:
            return self._samples[keys]
        place = np.searchsorted(self._sorted_keys, keys).clip(max=len(self.indices) - 1)
        return np.where(self._sorted_keys[place] == keys, self._samples[place], -1)

    def locate(self, at: Array) -> tuple[Array, Array]:
        """Return the cell of each position, or -1, and its fractional indices."""
        u = (at - self._origin) @ self._to_steps + self.indices[0]
        u = np.nan_to_num(u, nan=_FAR).clip(-_FAR, _FAR)
        if self.jitter is not None:  # measure from where the nearest sample really is
            nearest = self._tree.query(u @ self.lattice.regular_basis)[1]
            u -= self.jitter[nearest]
        whole = np.rint(u)
        np.copyto(u, whole, where=abs(u - whole) < ROUNDING)
        no_step = np.zeros_like(self.indices[:1])
        cells = self.samples_at(_nearest_sites(self.lattice, u), no_step)[:, 0]
        return (cells if self.jitter is None else np.where(cells < 0, -1, nearest)), u


def refuse_overlap(both: Array) -> None:
    """Raise if any position lies on two slides."""
    if both.any():
        raise ValueError(
            "The slides of this lattice's batch overlap, so a position has no single "
            "cell. Make a lattice of one slide's rows, or move the slides apart."
        )


def cells_at(at: Array, lattice: Lattice) -> Array:
    """Return the sample whose cell holds each of (n, d) positions, or -1."""
    result = np.full(len(at), -1)
    for rows, slide in lattice.slides:
        locator, numbers = Locator(slide), np.arange(lattice.size)[rows]
        count = CHUNK // len(cell_faces(slide)) + 1
        for i in range(0, len(at), count):
            cells, out = locator.locate(at[i : i + count])[0], result[i : i + count]
            refuse_overlap(out[cells >= 0] >= 0)
            out[cells >= 0] = numbers[cells[cells >= 0]]
    return result


def nearest_samples(at: Array, lattice: Lattice) -> tuple[Array, Array]:
    """Return the sample nearest to each finite position, and the steps from there."""
    samples, positions = cells_at(at, lattice), lattice.positions
    if (outside := samples < 0).any():
        samples[outside] = KDTree(positions, balanced_tree=False).query(at[outside])[1]
    to_steps = np.linalg.inv([slide.step_vectors for _, slide in lattice.slides])
    matrices = to_steps[lattice.slide_numbers[samples]]
    return samples, np.einsum("ki,kij->kj", at - positions[samples], matrices)
