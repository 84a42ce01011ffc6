"""A blur, as a map from the sharp scene to the samples.

The scene also has cells beyond borders and in holes; docs/deconvolution.md says why.
They complete a torus or a simplex, where the blur is one gain for each coefficient.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._shared import (
    Array,
    as_numeric,
    check_number,
    refuse_masked,
    refuse_nonfinite,
    warn,
)
from ...filters._internal import (
    MAX_SIGMA,
    MAX_TAPS,
    Boundary,
    Kernel,
    Stencil,
    block_steps,
    choose_operator,
    orbit_stencil,
    radial_gain,
    with_centre,
)
from ...lattice._internal import Lattice, Torus, distances_within, resolve, steps_within
from ...transform import inverse_orbit_transform, orbit_transform
from ...weyl import OrbitGrid

_TAIL = 1e-5  # of a profile's peak: past the last such value, it counts as 0
_GAUSSIAN_REACH = 4.8  # in σ, where a Gaussian has fallen that far
_MAX_GAIN = 2  # of a psf that is meant to keep the brightness
_MIN_SIGMA = 1e-3  # below this, no neighbour has any weight
_PROBES_PER_STEP = 8  # to find where a profile ends
_SLACK = 8  # cells between opposite margins, in which the scene can bend to close up
_MAX_CELLS = 2**28


class Profile(NamedTuple):
    """Weights that depend on distance alone, and are still to be scaled to sum to 1."""

    at: Callable[[Array], Array]
    radius: float


def _check_weights(weights: Array, name: str, signed: bool) -> Array:
    refuse_nonfinite(weights, name)
    if not signed and weights.min() < 0:
        raise ValueError(
            f"{name} must not be negative for richardson_lucy. Clip it at 0, or use "
            "wiener."
        )
    return weights.astype(float)


def check_total(total: Any) -> Any:
    """Return the sum of a psf's weights, which must be positive."""
    if not np.all(total > 0):
        raise ValueError(
            f"psf must have a positive sum over the lattice, got {np.min(total):g}."
        )
    return total


def _read_function(lattice: Lattice, psf: Any, signed: bool) -> Profile:
    def at(distances: Array) -> Array:
        weights = as_numeric(psf(distances), "the result of psf")
        if weights.shape != distances.shape:
            raise ValueError(
                f"psf must return one weight for each distance, shape "
                f"{distances.shape}; got shape {weights.shape}."
            )
        return _check_weights(weights, "the result of psf", signed)

    extent = np.linalg.norm(np.ptp(lattice.indices @ lattice.regular_basis, axis=0))
    magnitudes = abs(at(np.arange(_PROBES_PER_STEP * (extent + 1)) / _PROBES_PER_STEP))
    last = np.flatnonzero(magnitudes >= _TAIL * magnitudes.max())[-1]
    return Profile(at, (last + 1) / _PROBES_PER_STEP)


def read_array(kernel: Any, name: str, ndim: int, signed: bool) -> Array:
    """Return a checked array of weights. Unless `signed`, none may be negative."""
    refuse_masked(kernel, name)
    array = as_numeric(kernel, name)
    if array.ndim != ndim or not array.size:
        raise ValueError(f"{name} must be a {ndim}-D array, got shape {array.shape}.")
    return _check_weights(array, name, signed)


def read_stencil(lattice: Lattice, kernel: Any, name: str, signed: bool) -> Stencil:
    """Return a dict of orbits, or an array on square pixels, as a checked stencil."""
    if isinstance(kernel, Mapping):
        stencil = orbit_stencil(lattice, None, kernel)
        _check_weights(stencil.weights, name, signed)
        return stencil
    if not lattice.square_pixels:
        raise ValueError(
            f"{name} can be an array on square pixels only. Here, pass a kernel as for "
            "filters.convolve; a psf may also be a sigma, or a function of distance."
        )
    array = read_array(kernel, name, 2, signed)
    steps = np.array(array.shape) // 2 - np.indices(array.shape).reshape(2, -1).T
    return Stencil(steps, array.ravel())


def read_psf(lattice: Lattice, psf: Any, signed: bool) -> Profile | Stencil:
    """Return a checked psf. Unless `signed`, no weight may be negative."""
    if callable(psf):
        return _read_function(lattice, psf, signed)
    if not isinstance(psf, Mapping) and not np.ndim(psf):
        sigma = max(check_number(psf, "psf, as a sigma,", 0, MAX_SIGMA), _MIN_SIGMA)
        radius = _GAUSSIAN_REACH * sigma
        return Profile(lambda r: np.exp(-0.5 * (r / sigma) ** 2), radius)
    stencil = read_stencil(lattice, psf, "psf", signed)
    total = check_total(stencil.weights.sum())
    if not isinstance(psf, Mapping) and not 1 / _MAX_GAIN < total < _MAX_GAIN:
        warn(
            f"psf sums to {total:.4g}, so the result will be divided by that. If it "
            "was measured in counts, pass psf / psf.sum()."
        )
    return stencil


class SpectralBlur:
    """A blur that an orthonormal transform of the scene makes diagonal."""

    size: int  # the number of the scene's cells
    sample_cells: Array
    forward: Callable[..., Array]
    inverse: Callable[..., Array]
    stencil_gain: Callable[..., Array]  # what a stencil multiplies each coefficient by
    gain: Array  # of the blur, for each coefficient
    laplacian: Array  # the gain of −Δ
    noise_power: Array  # of unit white noise

    def apply(self, scene: Array) -> Array:
        """Blur a scene."""
        return self.inverse(self.gain * self.forward(scene))

    def adjoint(self, scene: Array) -> Array:
        """Blur a scene with the flipped psf."""
        return self.inverse(self.gain.conj() * self.forward(scene))


class TorusBlur(SpectralBlur):
    """A blur of a planar lattice, by the FFT."""

    def __init__(self, lattice: Lattice, psf: Profile | Stencil) -> None:
        if isinstance(psf, Profile):
            steps = np.vstack([[0, 0], steps_within(lattice, psf.radius)])
            distances = np.linalg.norm(steps @ lattice.regular_basis, axis=1)
            weights = psf.at(distances.round(12))
            psf = Stencil(steps, weights / check_total(weights.sum()))
        torus = Torus.around(lattice, 2 * abs(psf.steps).max(axis=0) + _SLACK)
        if torus.size > _MAX_CELLS:
            raise ValueError(
                f"The image and the reach of psf span {torus.size:,} cells, and the "
                f"limit is {_MAX_CELLS:,}. Use a smaller psf, or a part of the image."
            )
        self.torus, self.size = torus, torus.size
        self.sample_cells = torus.sample_cells()
        self.gain = self.stencil_gain(psf)
        self.laplacian = torus.laplacian().ravel()
        # In a half spectrum, most columns stand for their conjugates too.
        height, width = torus.shape
        unpaired = 2 * np.arange(width // 2 + 1) % width == 0
        self.noise_power = np.tile(np.where(unpaired, 1.0, 2.0), height)
        self.scale = np.sqrt(self.noise_power / torus.size)

    def stencil_gain(self, stencil: Stencil) -> Array:
        taps = np.ravel_multi_index(tuple(-stencil.steps.T), self.torus.shape, "wrap")
        return self.torus.forward(np.bincount(taps, stencil.weights, self.size)).ravel()

    def forward(self, scene: Array) -> Array:
        return self.torus.forward(scene).ravel() * self.scale

    def inverse(self, spectrum: Array) -> Array:
        rows = (spectrum / self.scale).reshape(self.torus.shape[0], -1)
        return self.torus.inverse(rows)


class SimplexBlur(SpectralBlur):
    """A blur between reflecting walls, by the orbit transform."""

    def __init__(self, lattice: Lattice, grid: OrbitGrid, psf: Profile | Stencil):
        self.grid, self.size, self.noise_power = grid, len(grid), np.ones(len(grid))
        points = lattice.grid_points
        self.sample_cells = np.arange(len(grid)) if points is None else points
        epsilon = grid.kernel_grid.epsilon
        self.scale = np.sqrt(grid.h * epsilon.sum() / grid.epsilon.max())
        if isinstance(psf, Stencil):
            self.gain = self.stencil_gain(psf)
        elif psf.radius**lattice.rank > MAX_TAPS * abs(np.linalg.det(lattice.basis)):
            raise ValueError(
                f"psf reaches {psf.radius:g} steps, which is too far on this simplex. "
                "Use a narrower one."
            )
        else:
            gain, total = radial_gain(grid, psf.at, psf.radius)
            self.gain = gain / check_total(total)
        # Unlike the torus's steps, whole shells have the symmetry of the walls.
        steps = block_steps(lattice, None)
        weight = 2 * lattice.rank / np.square(steps @ lattice.regular_basis).sum()
        stencil = with_centre(steps, weight * len(steps), -weight)
        self.laplacian = abs(self.stencil_gain(stencil))

    def stencil_gain(self, stencil: Stencil) -> Array:
        # Each orbit function is only scaled, so their sum shows all gains at once.
        probe = inverse_orbit_transform(np.ones(self.size), self.grid)
        whole_grid = resolve(self.grid, (self.size,))
        sums = choose_operator(whole_grid, Boundary("reflect"), Kernel.of(stencil))
        real, imaginary = sums.apply(np.stack([probe.real, probe.imag]))
        return orbit_transform(real + 1j * imaginary, self.grid)

    def forward(self, scene: Array) -> Array:
        return np.asarray(orbit_transform(scene, self.grid), complex) * self.scale

    def inverse(self, spectrum: Array) -> Array:
        return inverse_orbit_transform(spectrum / self.scale, self.grid).real


class SparseBlur:
    """A blur among the samples alone, for mixtures, which have nothing beyond them."""

    def __init__(self, lattice: Lattice, psf: Profile) -> None:
        self.size, self.sample_cells = lattice.size, np.arange(lattice.size)
        matrix = distances_within(lattice, psf.radius)
        weights = psf.at(np.append(0, matrix.data))
        matrix.data = weights[1:]
        matrix = matrix + weights[0] * sparse.eye_array(lattice.size)
        matrix = sparse.diags_array(1 / check_total(matrix.sum(axis=1))) @ matrix
        self.matrix, self.apply, self.adjoint = matrix, matrix.dot, matrix.T.dot
        # A mixture has rank (rank + 1) neighbours, each one step away.
        adjacency = distances_within(lattice, 1) * (2 / (lattice.rank + 1))
        self.laplacian = sparse.diags_array(adjacency.sum(axis=1)) - adjacency


Blur = SpectralBlur | SparseBlur


def blur_on(lattice: Lattice, psf: Any) -> Blur:
    """Return the blur of a checked psf, on a lattice that has one part."""
    if lattice.grid is not None:
        return SimplexBlur(lattice, lattice.grid, psf)
    return TorusBlur(lattice, psf) if lattice.rank == 2 else SparseBlur(lattice, psf)
