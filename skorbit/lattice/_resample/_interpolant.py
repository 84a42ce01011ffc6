"""A function through the samples of any lattice, made of near samples alone.

The corners i around a position x have weights w that sum to 1, values f, slopes g and
offsets d = x - xᵢ. The result is

    Σ w (f + a g·d) + (1 - a) (Σ w g)·(Σ w d).

With a = 0 it is linear interpolation, and with a = 1/2 it is exact for quadratics. The
last term is 0 where all corners exist and are on their sites. Elsewhere it keeps a
plane, so that borders, holes and jitter need no rule of their own.

`array_means` is the same for an array: compiled, on a flat table with NaN between rows.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.spatial import KDTree

from ..._native import jit
from ..._shared import Array
from .._lattice import Lattice
from .._neighbours import table_matrix
from .._samples import Samples
from ._cells import CHUNK, CHUNK_VALUES, ROUNDING, Locator, cell_faces

_MAX_RANK = 12  # a position has 2**rank corners
_REACH = 3.01  # steps within which a sample with too few neighbours seeks its slope
_PLANE_SAMPLES = 12  # the most that it fits a plane to, for each dimension
_FLAT = 1e-6  # an eigenvalue below this is a direction in which no sample lies
_ALONG = np.array([-2, -1, 0, 1, 2])  # the steps along a line that give its slope
_MANY_POINTS = 2**14  # fewer are not worth loading the kernels for
_POINT_COST = 64  # samples whose slopes take as long as a point of `Interpolant`
_MARGIN = 4  # empty sites on each side of the array


def _differences() -> Array:
    """Return the best first difference for each set of samples at `_ALONG`, as bits."""
    table = np.zeros((32, 5))
    for bits in range(32):
        used = bits >> np.arange(5) & 1 > 0
        if used[2] and (used[1] or used[3]):
            used[[0, 4]] &= used[[1, 3]]  # never across a hole
            powers = np.vander(_ALONG[used], increasing=True)
            table[bits, used] = np.linalg.inv(powers)[1]
    return table


_DIFFERENCES = _differences()


class _Existing:
    """The samples that some channels have; sample -1 is absent."""

    def __init__(self, lattice: Lattice, mask: Array) -> None:
        self.lattice, self.flags = lattice, np.append(mask, False)

    @cached_property
    def search(self) -> tuple[Array, Array, KDTree]:
        """All regular positions; these samples' numbers, then -1; and their tree."""
        x = self.lattice.indices @ self.lattice.regular_basis
        numbers = np.flatnonzero(self.flags)
        return x, np.append(numbers, -1), KDTree(x[numbers])

    def near(self, locator: Locator, of: Array, count: int) -> Array:
        """Return the samples nearest to some, within `_REACH`; themselves first."""
        if self.lattice.is_array:  # a tree is only needed to choose among too many
            steps = np.indices((7, 7)).reshape(2, -1).T - 3
            steps = steps[np.hypot(*(steps @ self.lattice.regular_basis).T) < _REACH]
            table = locator.samples_at(locator.indices[of], steps[steps.any(axis=1)])
            table = np.sort(np.where(self.flags[table], table, -1))
            if (table[:, -count] < 0).all():
                return np.column_stack([of, table[:, 1 - count :]])
        x, numbers, tree = self.search
        return numbers[tree.query(x[of], count, distance_upper_bound=_REACH)[1]]


def _slopes(locator: Locator, of: Array, existing: _Existing) -> list[sparse.csr_array]:
    """Return a matrix [of, sample] of the slope along each unit step."""
    lattice, indices = locator.lattice, locator.indices
    faces, basis, size = cell_faces(lattice), lattice.regular_basis, lattice.size
    steps = (faces[:, None] * _ALONG[:, None]).reshape(-1, lattice.rank)
    table = locator.samples_at(indices[of], steps).reshape(len(of), len(faces), 5)
    table[~existing.flags[table]] = -1
    bits = (table >= 0) @ (1 << np.arange(5))
    known = np.take(_DIFFERENCES.any(axis=1), bits)
    # Fit a slope to the lines' differences. Most samples have the same lines.
    packed = np.packbits(known, axis=1)
    keys = packed[:, 0] if len(faces) <= 8 else packed.view(f"V{packed.shape[1]}")[:, 0]
    _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
    lines = known[first, :, None] * (faces @ basis)
    fits = basis @ np.linalg.pinv(lines, _FLAT)
    lone = (np.linalg.matrix_rank(lines, _FLAT) < lattice.rank)[kind]
    weights = _DIFFERENCES[bits] * ~lone[:, None, None]
    columns, indptr = table.clip(0).ravel(), np.arange(len(of) + 1) * table[0].size
    entries = [(weights * fit[kind, :, None]).ravel() for fit in fits.swapaxes(0, 1)]
    slopes = [sparse.csr_array((x, columns, indptr), (len(of), size)) for x in entries]
    if not lone.any():
        return slopes
    # Where the lines do not span the space, fit a plane to what is near.
    table = np.full((len(of), _PLANE_SAMPLES * lattice.rank), -1)
    table[lone] = existing.near(locator, of[lone], table.shape[1])
    offsets = (indices[table[lone]] - indices[of[lone], None]) @ basis
    offsets *= table[lone, :, None] >= 0
    weights = np.zeros((lattice.rank, *table.shape))
    weights[:, lone] = (basis @ np.linalg.pinv(offsets, _FLAT)).swapaxes(0, 1)
    weights[..., 0] -= weights.sum(axis=2)  # the nearest is the sample itself
    return [
        slope + table_matrix(table, w, size)
        for slope, w in zip(slopes, weights, strict=True)
    ]


def _corner_weights(lattice: Lattice, offsets: Array) -> Array:
    """Return the linear weights of corners, given their offsets [axis, ...]."""
    if lattice.hexagonal or lattice.mixture:  # a hat that is the same in all components
        far = np.maximum(abs(offsets).max(axis=0), abs(offsets.sum(axis=0)))
        return np.where(far < 1 - ROUNDING, 1 - far, 0)
    return (1 - abs(offsets)).prod(axis=0)


class Interpolant:
    """The function through one slide's values [channel, sample], 0 if not `valid`."""

    def __init__(
        self, lattice: Lattice, values: Array, valid: Array | None, order: int
    ) -> None:
        rank = lattice.rank
        if order and rank > _MAX_RANK:
            raise ValueError(f"With over {_MAX_RANK + 1} components, order must be 0.")
        self.locator, self.values, self.order = Locator(lattice), values, order
        self.corners = np.indices((2 if order else 1,) * rank).reshape(rank, -1).T
        width = max(len(self.corners), len(cell_faces(lattice)) * len(_ALONG))
        self.batch = min(CHUNK // width, CHUNK_VALUES // len(values)) + 1

        # Channels that lack the same samples have the same weights.
        masks = np.ones((1, lattice.size), bool) if valid is None else valid
        by_mask: dict[bytes, list[int]] = {}
        for channel, mask in enumerate(masks):
            by_mask.setdefault(mask.tobytes(), []).append(channel)
        self.groups = []
        for members in by_mask.values():
            channels = members if len(by_mask) > 1 else slice(None)
            f = np.ascontiguousarray(values[channels].T, float if order else None)
            self.groups.append((channels, f, _Existing(lattice, masks[members[0]])))

    def __call__(self, at: Array) -> tuple[Array, Array]:
        """Return the values [position, channel], and which positions are in a cell."""
        result = np.full((len(at), len(self.values)), np.nan, self.values.dtype)
        inside = np.empty(len(at), bool)
        for i in range(0, len(at), self.batch):
            cells, u = self.locator.locate(at[i : i + self.batch])
            inside[i : i + self.batch] = cells >= 0
            for channels, f, existing in self.groups:
                k = np.flatnonzero(existing.flags[cells])
                rows = i + (k if len(self.groups) == 1 else k[:, None])
                if not self.order:
                    result[rows, channels] = f[cells[k]]
                elif len(k):
                    result[rows, channels] = self._blend(u[k], cells[k], f, existing)
        return result, inside

    def _blend(self, u: Array, cells: Array, f: Array, existing: _Existing) -> Array:
        """Evaluate the module's formula at fractional indices `u`."""
        locator, jitter = self.locator, self.locator.jitter
        low = np.floor(u)
        table = locator.samples_at(low.astype(np.int64), self.corners)
        d = (u - low).T[:, :, None] - self.corners.T[:, None]
        w = _corner_weights(locator.lattice, d) * existing.flags[table]
        # In a skew basis, the sample of the cell need not be among the corners.
        if (bare := ~w.any(axis=1)).any():
            table[bare, 0], w[bare, 0] = cells[bare], 1
            d[:, bare, 0] = (u[bare] - locator.indices[cells[bare]]).T
        w /= w.sum(axis=1, keepdims=True)
        table[w == 0] = -1
        result = table_matrix(table, w, len(f)) @ f

        if jitter is not None:
            d += np.moveaxis(jitter[cells, None] - jitter[table], 2, 0)
        a = 0.5 if self.order == 3 else 0.0
        mean_offset = np.einsum("dnc,nc->dn", d, w)[:, :, None]
        slope_weights = w * (a * d + (1 - a) * mean_offset)
        used = abs(slope_weights).max(axis=0) > ROUNDING / 1000
        if not used.any():
            return result
        samples, table[used] = np.unique(table[used], return_inverse=True)
        table[~used] = -1
        slopes = _slopes(locator, samples, existing)
        g = np.stack([slope @ f for slope in slopes], axis=1)
        if jitter is not None:  # from slopes by index to slopes by position
            warp = np.stack([slope @ jitter for slope in slopes], axis=1)
            g = np.linalg.solve(np.eye(len(slopes)) + warp, g)
        for axis, weights in enumerate(slope_weights):
            result += table_matrix(table, weights, len(samples)) @ g[:, axis]
        return result


@jit
def _slope_with_gaps(table: Array, first: int, step: int, differences: Array) -> float:
    """Return the slope at the middle of five sites, from those that exist."""
    bits, slope = 0, 0.0
    for j in range(5):
        bits |= (not np.isnan(table[np.uint64(first + j * step), 0])) << j
    for j in range(5):
        if differences[bits, j]:
            slope += differences[bits, j] * table[np.uint64(first + j * step), 0]
    return slope if bits & 0b01010 else np.nan  # it needs a neighbour on the line


@jit
def _add_slopes(table: Array, step: int, fit: Array, differences: Array) -> None:
    """Add one line's share to the rows (value, slope, slope); NaN if it has none."""
    for i in range(2 * step, len(table) - 2 * step):
        first, slope = i - 2 * step, 0.0
        for j in range(5):
            slope += differences[0b11111, j] * table[np.uint64(first + j * step), 0]
        if np.isnan(slope):
            slope = _slope_with_gaps(table, first, step, differences)
        table[np.uint64(i), 1] += fit[0] * slope
        table[np.uint64(i), 2] += fit[1] * slope


@jit
def _weight(du: float, dv: float, hexagonal: bool) -> float:
    """Return the linear weight of a corner that is these steps away."""
    if hexagonal:
        return max(1 - max(abs(du), abs(dv), abs(du + dv)), 0.0)
    return (1 - abs(du)) * (1 - abs(dv))


@jit
def _add_values(table: Array, box: tuple, at: Array, steps: Array, out: Array) -> None:
    """Add the values at ``at[:, i] + steps`` to ``out[0, i]``, and count them."""
    origin, pitch, height, width, slant, hexagonal, a = box
    for i in range(at.shape[1]):
        for k in range(len(steps)):
            u, v = at[0, i] + steps[k, 0], at[1, i] + steps[k, 1]
            if not (-1 < u < height and -2 < v + slant * u < width + 1):
                continue
            row, column = np.floor(u + ROUNDING), np.floor(v + ROUNDING)
            first = origin + int(row) * pitch + int(column)
            u = u - row if u - row >= ROUNDING else 0.0
            v = v - column if v - column >= ROUNDING else 0.0
            value = 0.0
            for corner in range(4):
                site = np.uint64(first + corner // 2 * pitch + corner % 2)
                du, dv = u - corner // 2, v - corner % 2
                rise = table[site, 1] * du + table[site, 2] * dv
                value += _weight(du, dv, hexagonal) * (table[site, 0] + a * rise)
            if not np.isnan(value):  # all corners exist, as nearly everywhere
                out[0, i] += value
                out[1, i] += 1
                continue
            total = value = gu = gv = mu = mv = present = absent = 0.0  # m is Σ w d
            for corner in range(4):
                site = np.uint64(first + corner // 2 * pitch + corner % 2)
                du, dv = u - corner // 2, v - corner % 2
                w = _weight(du, dv, hexagonal)
                nearness = w - ROUNDING * (du + 2 * dv)  # tied as in `Locator`
                if np.isnan(table[site, 0]):
                    absent = max(absent, nearness)
                    continue
                su, sv = w * table[site, 1], w * table[site, 2]
                value += w * table[site, 0] + a * (su * du + sv * dv)
                total, gu, gv = total + w, gu + su, gv + sv
                mu, mv = mu + w * du, mv + w * dv
                present = max(present, nearness)
            if absent > 0:
                value = (value + (1 - a) * (gu * mu + gv * mv) / total) / total
            if present > absent:  # the nearest corner's cell holds the point
                out[0, i] += value
                out[1, i] += 1


def array_means(
    samples: Samples, at: Array, around: Array, order: int, needed: Array, out: Array
) -> Array:
    """Write the means `around` positions, where more than `needed` values exist.

    Return which positions are left to `Interpolant`: all, or those near a lone sample.
    """
    lattice, values, valid = samples.lattice, samples.values, samples.valid
    least = _MANY_POINTS + (len(values) - 1) * lattice.size / _POINT_COST
    if not (lattice.is_array and order) or len(at) * len(around) < least:
        return np.ones(len(at), bool)
    (height, width), to_steps = lattice.array_shape, np.linalg.inv(lattice.basis)
    pitch, rest = width + 2 * _MARGIN, np.zeros(len(at), bool)
    starts = lattice.row_starts(_MARGIN, pitch)[_MARGIN:-_MARGIN]
    slant = 0.0 if lattice.row_layout in (None, "axial") else 0.5
    box = starts[0], pitch, height, width, slant, lattice.hexagonal, (order - 1) / 4
    at = to_steps.T @ at.T
    at[1] -= 0.5 * (lattice.row_layout == "even-r")  # its row 0 is indented
    faces, basis = cell_faces(lattice), lattice.regular_basis
    fits = basis @ np.linalg.pinv(faces @ basis)
    values = values if valid is None else np.where(valid, values, np.nan)
    for c, plane in enumerate(lattice.to_array(values)):
        table = np.zeros(((height + 2 * _MARGIN) * pitch, 3))
        table[:, 0] = np.nan
        sliding_window_view(table[:, 0], width, writeable=True)[starts] = plane
        for face, fit in zip(faces, fits.T.copy(), strict=True):
            _add_slopes(table, face @ [pitch, 1], fit, _DIFFERENCES)
        sums, counts = both = np.zeros(at.shape)
        _add_values(table, box, at, around @ to_steps, both)
        counts[counts <= needed[c % len(needed)]] = np.nan
        np.divide(sums, counts, out[:, c])
        rest |= np.isnan(sums)
    return rest
