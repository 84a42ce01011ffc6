"""Operators in the spectrum: by the FFT, or on a simplex by its orbit transform."""

from collections.abc import Callable
from copy import copy

import numpy as np
from scipy.fft import next_fast_len

from ..._shared import Array, extend, period, ragged_arange
from ...lattice._internal import Lattice, Torus, TwistedTorus, grid_step
from ...transform._internal import hartley
from ...weyl import OrbitGrid, WeylGroup
from ...weyl._internal import group_alcove, label_domain, locate, point_domain
from ._boundary import Boundary
from ._operators import Operator

WHOLE_RADIUS = 6.5  # in σ, where a Gaussian has fallen to 1e-9
_ALIAS_FREE = 2  # σ times the shortest root, past which aliases are below 1e-8
_FAINT = 1e-6  # of the largest value: its rounding would show in smaller ones
_FAINT_FRACTION = 0.01  # of the samples, which are worth two more transforms
_REACHED = 1e-12  # the least weight that is no rounding
_MAX_DRIFT = 2  # widths of an array
_MARGIN = 64  # cells, beyond the image's own size, so that no kernel wraps round


class TorusOperator(Operator):
    """Sums on a planar lattice, whose gain at f cycles per step is ``response(f)``."""

    has_mixed_signs = True

    def __init__(
        self, lattice: Lattice, boundary: Boundary, response: Callable[[Array], Array]
    ) -> None:
        shape, self.sources = [], []  # for each axis, the line behind each of the torus
        # The rows of a tall offset array drift far sideways, so they wrap round.
        is_tall = lattice.axial_shape[1] > _MAX_DRIFT * lattice.array_shape[1] + _MARGIN
        is_twisted = boundary.mode == "wrap" and lattice.layout not in (None, "axial")
        self.is_tall = is_tall or is_twisted
        for size in lattice.array_shape if self.is_tall else lattice.axial_shape:
            cycle = period(size, boundary.mode)
            side = cycle or next_fast_len(2 * size + _MARGIN, real=True)
            before = (side - size) // 2  # these lines lie at the torus's far end
            lines = (np.arange(side) + before) % side - before
            shape.append(side)
            self.sources.append(extend(lines, size, boundary.mode))
        self.torus = (TwistedTorus if is_twisted else Torus)(lattice, tuple(shape))
        self.gain = response(self.torus.frequencies())
        super().__init__(lattice, boundary, float(self.gain[0, 0]))

    def apply(self, values: Array) -> Array:
        lattice, torus, (rows, columns) = self.lattice, self.torus, self.sources
        height, width = lattice.axial_shape
        arrays = lattice.to_array(values)
        result = np.empty(arrays.shape, arrays.dtype)
        for array, out in zip(arrays, result, strict=True):
            if self.is_tall:
                padded = lattice.to_axial(array.astype(float), torus.shape)
            else:  # index -1 finds the extra line of zeros
                axial = lattice.to_axial(array.astype(float), (height + 1, width + 1))
                padded = axial[rows][:, columns]
            sums = torus.inverse(torus.forward(padded) * self.gain)
            out[...] = lattice.from_axial(sums.reshape(torus.shape))
        return lattice.from_array(result)

    def same_sign_part(self) -> Operator:
        """Return the sum under the weights of the centre's sign."""
        part = copy(self)
        part.gain = self.torus.forward(_same_sign(self.torus.inverse(self.gain))).real
        part.total = float(part.gain[0, 0])
        return part


def _same_sign(kernel: Array) -> Array:
    """Return a flat kernel with 0 for the weights whose sign is not its centre's."""
    return np.where(kernel * (np.sign(kernel[0]) or 1) < 0, 0, kernel)


class SimplexOperator(Operator):
    """Sums by a gain for each label of the C grid that has the lattice's M."""

    has_mixed_signs = True

    def __init__(self, lattice: Lattice, grid: OrbitGrid, gain: Array) -> None:
        super().__init__(lattice, Boundary("reflect"), float(gain[0]))
        self.grid, self.c_grid, self.gain = grid, _c_grid(grid), gain

    def apply(self, values: Array) -> Array:
        """Return the sums."""
        return self._convolve(values, self.grid, self.lattice.grid_points, rest=0)

    def weight_of(self, present: Array) -> Array:
        """Return the weight that falls on the samples which hold 1, and not 0."""
        if (unsigned := self.grid.kernel_grid) is self.grid:
            return self.apply(present)
        points = locate(point_domain(unsigned), self.grid.points)[0]
        return self._convolve(present, unsigned, points, rest=1)

    def same_sign_part(self) -> Operator:
        """Return the sum under the weights of the centre's sign."""
        spectrum = self.gain / (self.c_grid.h * self.c_grid.epsilon.sum())
        kernel = _same_sign(hartley(spectrum, self.c_grid, "response", inverse=True))
        return SimplexOperator(self.lattice, self.grid, _gain(kernel, self.c_grid))

    def _convolve(
        self, values: Array, grid: OrbitGrid, points: Array | None, rest: int
    ) -> Array:
        """Convolve values at some points of a grid, whose others hold `rest`."""
        spread = values.astype(float, copy=False)
        if points is not None:
            spread = np.full((len(values), len(grid)), float(rest))
            spread[:, points] = values
        spectrum = hartley(spread, grid, "image")
        spectrum *= self.gain[locate(label_domain(self.c_grid), grid.labels)[0]]
        result = hartley(spectrum, grid, "image", inverse=True)
        result = result if points is None else result[:, points]
        return result.astype(values.dtype, copy=False)


class SimplexGaussianOperator(SimplexOperator):
    """A Gaussian over the whole mirrored extension."""

    has_mixed_signs = False

    def __init__(self, lattice: Lattice, grid: OrbitGrid, sigma: float) -> None:
        group, width = grid.group, sigma * grid_step(grid.group)
        if width * np.linalg.norm(group.simple_roots, axis=1).min() >= _ALIAS_FREE:
            gain = np.exp(-2 * (np.pi * sigma * label_frequencies(grid)) ** 2)
        else:
            s, counts = orbits_within(group, WHOLE_RADIUS * width)
            squares = np.square(s @ group.coweights / width).sum(axis=1)
            weights = counts * np.exp(-0.5 * squares)
            gain = _orbits_gain(_c_grid(grid), s, weights / weights.sum())
        super().__init__(lattice, grid, gain)

    def apply(self, values: Array) -> Array:
        """Return the sums, which a huge value affects only within its reach."""
        convolve, sizes = super().apply, abs(values)
        huge = sizes > _FAINT * sizes.max(axis=1, keepdims=True)
        if np.mean(~huge & (sizes > 0), axis=1).max() < _FAINT_FRACTION:
            return convolve(values)
        # A transform spreads the rounding of huge values everywhere, so they go apart.
        on_walls = self.weight_of(0.0 * huge[:1])
        near = self.weight_of(1.0 * huge) - on_walls > _REACHED
        return convolve(values * ~huge) + convolve(values * huge) * near


def _c_grid(grid: OrbitGrid) -> OrbitGrid:
    return grid if grid.family == "C" else OrbitGrid(grid.group, grid.M)


def label_frequencies(grid: OrbitGrid) -> Array:
    """Return the cycles per step of each label of the C grid that has the same M."""
    frequencies = _c_grid(grid).frequencies
    return np.linalg.norm(frequencies, axis=1) * (grid_step(grid.group) / grid.M)


def _orbits_gain(c_grid: OrbitGrid, s: Array, weights: Array) -> Array:
    """Return the gain of an even kernel, from the total weight of each orbit."""
    kernel = np.bincount(locate(point_domain(c_grid), s)[0], weights, len(c_grid))
    return _gain(kernel / c_grid.epsilon, c_grid)


def radial_gain(
    grid: OrbitGrid, profile: Callable[[Array], Array], radius: float
) -> tuple[Array, float]:
    """Return each label's gain under weights ``profile(distance)``, and their sum."""
    group, step = grid.group, grid_step(grid.group)
    s, counts = orbits_within(group, radius * step)
    distances = np.linalg.norm(s @ group.coweights, axis=1) / step
    weights, c_grid = counts * profile(distances.round(12)), _c_grid(grid)
    labels = locate(label_domain(c_grid), grid.labels)[0]
    return _orbits_gain(c_grid, s, weights)[labels], weights.sum()


def _gain(kernel: Array, grid: OrbitGrid) -> Array:
    """Return what an even kernel multiplies each coefficient by: the paper's (10)."""
    return hartley(kernel, grid, "kernel") * grid.h * grid.epsilon.sum()


def orbits_within(group: WeylGroup, radius: float) -> tuple[Array, Array]:
    """Return the dominant lattice vectors within `radius`, and their orbits' sizes."""
    s = np.zeros((1, group.rank), dtype=np.int64)
    for i, length in enumerate(np.linalg.norm(group.coweights, axis=1)):
        counts = np.full(len(s), int(radius / length) + 1)
        s = np.repeat(s, counts, axis=0)
        s[:, i] = ragged_arange(counts)
        s = s[np.linalg.norm(s @ group.coweights, axis=1) <= radius]
    walls = (s == 0) @ (1 << np.arange(group.rank))
    orders = list(map(group_alcove(group).stabiliser_order, range(2**group.rank)))
    return s, group.order // np.take(orders, walls)
