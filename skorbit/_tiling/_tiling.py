"""Samples covered by fundamental domains, and their transform as one vector."""

import hashlib
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._native import PLANS, WIDTH, jit, load_at, store_at
from .._shared import Array, extend, frozen
from ..transform import interpolate
from ..transform._internal import hartley, noise_gains
from ..weyl import OrbitGrid, WeylGroup
from ..weyl._internal import (
    grid_key,
    group_alcove,
    label_domain,
    point_domain,
    squared_lengths,
)
from ._basis import STRIP_VALUES, Spectrum, Strip, TiledBasis, grouped
from ._cuts import cut_tile, tiles_by_shape

_MIN_DEFAULT_SIDE = 8  # so that a thin image is not cut into many tiny tiles
_NO_GAIN = 1e-5  # a smaller one is rounding: padding leaves the coefficient at 0
_MAX_MATRIX_POINTS = 160  # of a domain; beyond them, the fast transform is quicker
_SPARSE = 0.2  # the share of coefficients below which it pays to skip the zeros
_SAMPLED_ROWS = 8  # from which that share is judged
_COLUMN_BYTES = 28  # at most, in `order`, `_routes` and `noise_gains`


class Batch(NamedTuple):
    """The domains that share one grid."""

    grid: OrbitGrid
    domains: Array  # the number of each among all domains
    samples: Array  # [domain, point]: the sample that each point holds
    owns: Array  # the same shape: whether the sample is read back from there
    axes: Array  # [domain]: the matrix from steps of the lattice to those of the grid


class _Route(NamedTuple):
    """Where the values of a batch come from, and go to."""

    grid: OrbitGrid
    samples: Array  # [domain and point]
    owned: Array  # the same, but past the end for padding
    # In the order of the columns, which walks round rings of labels, and so stays in
    # cache. The labels' order would jump all over the columns.
    columns: Array
    labels: Array  # [column]: its domain and label

    def leading(self, count: int) -> tuple[Array, Array]:
        """Return those of the first `count` columns that are here, and their labels."""
        stop = self.columns.searchsorted(np.uint32(count))
        return self.columns[:stop], self.labels[:stop]


class Tiling(TiledBasis):
    """Domains that hold each of `size` samples once, and some again as padding."""

    def __init__(self, batches: list[Batch], size: int) -> None:
        self.batches, self.size = batches, size
        self._domains = [batch.domains for batch in batches]
        self._sizes = [len(batch.grid) for batch in batches]
        self._ends = np.cumsum([batch.samples.size for batch in batches]).tolist()
        self.length = self._ends[-1]
        held: list[Any] = [frozen(array) for batch in batches for array in batch[1:]]
        held += [f(b.grid) for b in batches for f in (point_domain, label_domain)]
        self.nbytes = sum(x.nbytes for x in held) + _COLUMN_BYTES * self.length
        group = batches[0].grid.group
        self._gram = group_alcove(group).adjugate * squared_lengths(group)
        unit = np.linalg.norm(group.weights[0]) / np.sqrt(self._gram[0, 0])
        self._unit = unit * np.linalg.norm(group.coweights, axis=1).min()

    def owners(self) -> Array:
        """Return the index of each sample in the batches, flattened and joined."""
        indices = np.flatnonzero(np.concatenate([b.owns.ravel() for b in self.batches]))
        owners = np.empty(self.size, dtype=np.intp)
        owners[np.concatenate([b.samples[b.owns] for b in self.batches])] = indices
        return owners

    def _spectra(self) -> list[Spectrum]:
        terms = np.triu(self._gram) + np.triu(self._gram, 1)  # of |λ|², as a polynomial
        factor = int(np.gcd.reduce(terms, axis=None))
        return [
            Spectrum(x, label_domain(grid).squares(terms // factor), factor, grid.M**2)
            for grid, x, *_ in self.batches
        ]

    def _labels(self) -> list[Array]:
        return [label_domain(batch.grid).vectors().T for batch in self.batches]

    @cached_property
    def noise_gains(self) -> Array:
        """The deviation of each "ortho" column under unit white noise; 1 if it is 0."""
        return frozen(self._by_column(map(_batch_gains, self.batches)))

    @cached_property
    def _routes(self) -> list[_Route]:
        routes = []
        for batch, end in zip(self.batches, self._ends, strict=True):
            start = end - batch.samples.size
            columns = np.flatnonzero((start <= self.order) & (self.order < end))
            samples = owned = batch.samples.astype(np.uint32).ravel()
            if not batch.owns.all():
                owned = np.where(batch.owns.ravel(), samples, np.uint32(self.size))
            labels = self.order[columns] - np.uint32(start)
            tables = samples, owned, columns.astype(np.uint32), labels
            routes.append(_Route(batch.grid, *map(frozen, tables)))
        return routes

    def transform(self, rows: Array, norm: str, count: int | None = None) -> Array:
        rows = _read_only(rows)
        result = np.empty((len(rows), count or self.length), rows.dtype)
        for route in self._routes:
            domains = np.empty((len(rows), len(route.samples)), rows.dtype)
            _move(rows, route.samples, domains, None)
            domains = _read_only(_hartley(domains, route.grid, norm, inverse=False))
            columns, labels = route.leading(result.shape[1])
            _move(domains, labels, result, columns)
        if norm == "white":
            result /= self.noise_gains[:count]
        return result

    def _on_grids(self, coefficients: Array, norm: str) -> Iterator[Array]:
        """Yield each batch's series at its points, as [row, domain and point]."""
        (n, count), dtype = coefficients.shape, coefficients.dtype
        if norm == "white":
            gains = self.noise_gains[:count]
            coefficients = np.multiply(coefficients, gains, dtype=dtype)
        coefficients = _read_only(coefficients)
        for route in self._routes:
            domains = np.empty((n, len(route.samples)), dtype)
            if count < self.length:
                domains[:] = 0
            columns, labels = route.leading(count)
            _move(coefficients, columns, domains, labels)
            yield _hartley(domains, route.grid, norm, inverse=True)

    def inverse(self, coefficients: Array, norm: str) -> Array:
        result = np.empty((len(coefficients), self.size), coefficients.dtype)
        series = self._on_grids(coefficients, norm)
        for route, domains in zip(self._routes, series, strict=True):
            _move(_read_only(domains), None, result, route.owned)
        return result

    def adjoint(self, coefficients: Array, norm: str) -> Array:
        """Apply the transpose of `transform`: walls weigh less, and padding adds up."""
        count = coefficients.shape[1]
        if norm == "white":
            coefficients = coefficients / self.noise_gains[:count]
        elif norm == "forward":
            norms = self._by_column(_norms(batch.grid) for batch in self.batches)
            coefficients = coefficients / norms[:count]
        result = np.zeros((len(coefficients), self.size))
        series = self._on_grids(coefficients, "ortho")
        for batch, domains in zip(self.batches, series, strict=True):
            weights = np.tile(batch.grid.epsilon, len(batch.domains))
            for total, row in zip(result, domains, strict=True):
                total += np.bincount(batch.samples.ravel(), row * weights, self.size)
        return result

    def interpolate(
        self, coefficients: Array, norm: str, samples: Array, offsets: Array
    ) -> Array:
        result = np.empty((len(coefficients), len(samples)), coefficients.dtype)
        owners, series = self.owners()[samples], self._on_grids(coefficients, norm)
        for batch, end, values in zip(self.batches, self._ends, series, strict=True):
            grid, start = batch.grid, end - batch.samples.size
            values = values.reshape(len(values), -1, len(grid))
            here = np.flatnonzero((start <= owners) & (owners < end))
            domains, points = np.divmod(owners[here] - start, len(grid))
            moves = np.einsum("kij,kj->ki", batch.axes[domains], offsets[here])
            x = (grid.points[points] + moves) @ grid.group.coweights / grid.M
            for domain, k in grouped(domains):
                result[:, here[k]] = interpolate(values[:, domain], grid, x[k]).real
        return result

    def strips(self, dtype: Any, norm: str, exact: bool) -> Iterator[Strip]:
        """Yield all domains, with the shape [domain, point]."""
        owned = [batch.owns for batch in self.batches]
        if sum(map(np.count_nonzero, owned)) > self.size:  # two pieces share a sample
            flags = np.zeros(self.length, bool)
            flags[self.owners()] = True
            owned = np.split(flags, self._ends[:-1])
        for batch, flags in zip(self.batches, owned, strict=True):
            grid, owns = batch.grid, flags.reshape(batch.owns.shape)
            gains = _batch_gains(batch) if norm == "white" else None
            transform = partial(_hartley, grid=grid, norm=norm)
            if len(grid) <= _MAX_MATRIX_POINTS:
                identity = partial(np.eye, len(grid), dtype=dtype)
                matrices = [transform(identity(), inverse=x) for x in (False, True)]
                transform = partial(_by_matrix, matrices)
            is_mean, count = ~grid.labels.any(axis=1), STRIP_VALUES // len(grid) + 1
            for start in range(0, len(batch.samples), count):
                part = slice(start, start + count)
                scale = 1 if gains is None else gains[part]
                yield Strip(batch.samples[part], owns[part], scale, is_mean, transform)


def _norms(grid: OrbitGrid) -> Array:
    """Return the norm of each function, which is "ortho" over "forward"."""
    domain = point_domain(grid)
    return np.sqrt(float(domain.order * domain.torus_size) * grid.h)


def _read_only(rows: Array) -> Array:
    return frozen(np.ascontiguousarray(rows).view())  # for one compiled signature


def _hartley(domains: Array, grid: OrbitGrid, norm: str, inverse: bool) -> Array:
    """Transform the domains that lie side by side in each row, overwriting them."""
    rows, name = domains.reshape(-1, len(grid)), "coefficients" if inverse else "image"
    norm = norm.replace("white", "ortho")
    result = hartley(rows, grid, name, inverse=inverse, norm=norm, overwrite=True)
    return result.reshape(domains.shape)


@jit
def _sparse_product(rows: Array, matrix: Array, out: Array, kept: Array) -> None:
    """Set ``out = rows @ matrix``, skipping zeros. It is square, and a pack wide."""
    n = len(matrix)
    for r in range(len(rows)):
        count = 0
        for k in range(1, n):  # with no branch, which would often be mispredicted
            kept[np.uint64(count)] = k
            count += rows[r, k] != 0
        for pack in range(0, n, WIDTH):
            start = min(pack, n - WIDTH)  # the last pack overlaps the one before
            total = load_at(matrix, start) * rows[r, 0]
            for i in range(count):
                k = kept[i]
                total = total + load_at(matrix, k * n + start) * rows[r, k]
            store_at(out, r * n + start, total)


def _by_matrix(matrices: list[Array], domains: Array, inverse: bool) -> Array:
    rows, matrix = domains.reshape(-1, domains.shape[-1]), matrices[inverse]
    if inverse and len(matrix) >= WIDTH:
        sample = rows[:: len(rows) // _SAMPLED_ROWS + 1]
        if np.count_nonzero(sample) < _SPARSE * sample.size:
            out = np.empty_like(rows)
            _sparse_product(rows, matrix, out, np.empty(len(matrix), np.intp))
            return out.reshape(domains.shape)
    return (rows @ matrix).reshape(domains.shape)


@jit
def _move(rows: Array, sources: Any, out: Array, targets: Any) -> None:
    """Set ``out[:, targets] = rows[:, sources]``, but for targets past the end.

    None stands for all, in order.
    """
    for n in range(len(rows)):
        for i in range(len(sources) if sources is not None else rows.shape[1]):
            at = np.uint32(i)  # unsigned, to spare the test for negative indices
            source = sources[at] if sources is not None else at
            target = targets[at] if targets is not None else at
            if target < out.shape[1]:
                out[n, target] = rows[n, source]


def _batch_gains(batch: Batch) -> Array:
    """Return [domain, label] gains, once for each way in which samples repeat."""
    # Most tiles of an image are the one before, moved along.
    moves = np.diff(batch.samples, axis=0)
    differs = np.append(True, (moves != moves[:, :1]).any(axis=1))
    samples = batch.samples[differs]
    order = np.argsort(samples, axis=1, kind="stable")
    is_new = np.diff(np.take_along_axis(samples, order, 1), prepend=-1) > 0
    patterns = np.empty(order.shape, np.int32)  # the samples, numbered in each domain
    np.put_along_axis(patterns, order, is_new.cumsum(axis=1) - 1, axis=1)
    keys = [pattern.tobytes() for pattern in patterns]
    gains = {}
    for key, pattern in dict(zip(keys, patterns, strict=True)).items():
        name = "noise gains", grid_key(batch.grid), hashlib.sha256(key).digest()
        gains[key] = PLANS.get(name, partial(noise_gains, batch.grid, pattern))
    distinct = np.array([gains[key] for key in keys])
    distinct[distinct < _NO_GAIN] = 1
    return distinct[differs.cumsum() - 1]


def tile_shape(
    shape: tuple[int, ...], group: WeylGroup, tile_size: tuple[int, ...] | None
) -> tuple[int, int]:
    """Return the shape of a full tile; by default, as near square as can be."""
    height, width = shape
    if group.rank == 1:
        return 1, min(tile_size[1], width) if tile_size else width
    if tile_size:
        return min(tile_size[0], height), min(tile_size[1], width)
    short = max(min(shape), _MIN_DEFAULT_SIDE)
    rows, columns = (max((2 * side + short - 1) // (2 * short), 1) for side in shape)
    return -(-height // rows), -(-width // columns)


def cover_image(
    shape: tuple[int, ...], group: WeylGroup, family: str, tile: tuple[int, int]
) -> list[Batch]:
    """Cover an image with tiles in row-major order, and each tile with its pieces."""
    origins, tile_shapes = tiles_by_shape(shape, tile)
    counts = np.zeros_like(origins)
    for h, w, tiles in tile_shapes:
        counts[tiles] = len(cut_tile(h, w, group.name, family))
    firsts = counts.cumsum().reshape(counts.shape) - counts

    by_grid: dict[OrbitGrid, list[tuple[Array, ...]]] = {}
    for h, w, tiles in tile_shapes:
        for number, piece in enumerate(cut_tile(h, w, group.name, family)):
            grid = OrbitGrid(group, piece.M, family)
            rows, columns, owns = piece.pixels(grid)
            rows[~owns] = extend(rows[~owns], h, "mirror")
            columns[~owns] = extend(columns[~owns], w, "mirror")
            samples = np.add.outer(origins[tiles], rows * shape[1] + columns)
            owns = np.broadcast_to(owns, samples.shape)
            axes = np.rint(np.linalg.pinv(piece.to_pixel)).astype(np.int8)
            axes = np.tile(axes, (len(samples), 1, 1))
            entry = firsts[tiles] + number, samples, owns, axes
            by_grid.setdefault(grid, []).append(entry)
    return [
        Batch(grid, *map(np.concatenate, zip(*entries, strict=True)))
        for grid, entries in by_grid.items()
    ]
