"""The properties of all regions at once, as sums over their samples."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._shared import Array, as_float
from ..lattice._internal import (
    NO_NEIGHBOUR,
    CutCells,
    Lattice,
    Spacing,
    check_spacing,
    cut_cells,
    neighbours_within,
)

_TOLERANCE = 1e-9  # variances that differ by less than this fraction are equal
_MAX_BINS = 4  # for each sample; labels that would need more are numbered anew


def narrowed(keys: Array) -> Array:
    """Return keys from 0 up in their least dtype; NumPy sorts short ones by radix."""
    return keys.astype(np.min_scalar_type(keys.max(initial=0)))


class Contacts(NamedTuple):
    """What lies next to each region."""

    touches_border: Array  # whether it faces the outside or a missing sample
    pairs: Array  # sorted columns of a region's number and a label that it meets


class Regions:
    """The labelled samples of all channels, with the number of each one's region."""

    def __init__(
        self, lattice: Lattice, labels: Array, valid: Array | None, spacing: Spacing
    ) -> None:
        self.units, self.in_steps = check_spacing(lattice, spacing), spacing is None
        self.cell_areas = abs(np.linalg.det(self.units.steps))
        self.lattice, self.labels = lattice, labels.ravel()
        if valid is not None:
            valid = np.broadcast_to(valid, labels.shape).ravel()
        self.valid = valid
        # Cells count on through all channels, and samples from 0 in each.
        self.samples = self.cells = np.flatnonzero(self.labels > 0)
        keys = self.labels[self.cells]
        if int(keys.max(initial=0)) * len(labels) > _MAX_BINS * labels.size:
            names, keys = np.unique(keys, return_inverse=True)
        else:
            names = np.arange(int(keys.max(initial=0)) + 1)
        keys = keys.astype(np.intp)
        if len(labels) > 1:
            channels, self.samples = np.divmod(self.cells, lattice.size)
            keys += channels * len(names)
        counts = np.bincount(keys)
        self.channel, index = np.divmod(np.flatnonzero(counts), max(len(names), 1))
        self.label, self.count = names[index], counts[counts > 0].astype(float)
        self.numbers = (np.cumsum(counts > 0) - 1)[keys]
        self.slides = lattice.slide_numbers[self.samples] if lattice.parts else 0

    def sums(self, values: Array) -> Array:
        """Return the sum over each region."""
        return np.bincount(self.numbers, values, len(self.label)).astype(float)

    @cached_property
    def order(self) -> Array:
        """The order that sorts samples by region."""
        return np.argsort(narrowed(self.numbers), kind="stable")

    @property
    def starts(self) -> Array:
        """Where each region starts in that order, and where the last one ends."""
        return np.append(0, self.count.cumsum()).astype(np.intp)

    @cached_property
    def cut(self) -> CutCells | None:
        """The cells that are cut by walls, if the lattice has any."""
        return cut_cells(self.lattice, self.samples)

    @property
    def step(self) -> float:
        """The length of a step of a lattice with walls, which is never stretched."""
        return float(np.linalg.norm(self.units.steps[0, 0]))

    @cached_property
    def area(self) -> Array:
        """The area of each region's cells, or their volume."""
        if not (self.lattice.parts or self.cut):
            return self.count * self.cell_areas[0]
        areas = np.full(len(self.samples), self.cell_areas[self.slides])
        if cut := self.cut:
            triangles = (cut.edges[..., 0].conj() * cut.edges[..., 1]).imag / 2
            areas[cut.at] = triangles.sum(axis=1) * self.step**2
        return self.sums(areas)

    @cached_property
    def positions(self) -> list[Array]:
        """The coordinates of the samples along each axis."""
        lattice = self.lattice
        if lattice.is_array:  # whose positions would be computed on every call
            axes = lattice.derived("axes", lambda: lattice.positions.T.copy())
        else:
            axes = lattice.positions.T
        scales = self.units.scale[self.slides].T
        return [x[self.samples] * scale for x, scale in zip(axes, scales, strict=True)]

    def centroid(self, weights: Array | None = None) -> Array:
        """Return the mean position [region, axis]."""
        if weights is None:
            return np.transpose([self.sums(x) / self.count for x in self.positions])
        sums = [self.sums(x * weights) for x in self.positions]
        return np.transpose(sums / self.sums(weights))

    def covariance(self, weights: Array | None = None) -> Array:
        """Return the second central moments [region, axis, axis]."""
        step = self.lattice.step_length if self.in_steps else 1
        step = step[self.samples] if isinstance(step, np.ndarray) else step
        axes = zip(self.positions, self.centroid(weights).T, strict=True)
        x = [(positions - centres[self.numbers]) / step for positions, centres in axes]
        total = self.count if weights is None else self.sums(weights)
        moments = np.empty((len(total), len(x), len(x)))
        for i, j in zip(*np.triu_indices(len(x)), strict=True):
            product = x[i] * x[j] if weights is None else x[i] * x[j] * weights
            moments[:, i, j] = moments[:, j, i] = self.sums(product) / total
        return moments

    @cached_property
    def ellipse(self) -> dict[str, Array]:
        """The properties of each region's ellipse."""
        return _ellipse(self.covariance())

    @cached_property
    def contacts(self) -> Contacts:
        """What lies next to each region, among nearest neighbours."""
        kinds, offsets = neighbours_within(self.lattice, 1)
        kinds, labels = kinds[self.samples], self.labels[self.cells]
        n_present = np.zeros(len(labels), np.int16)
        pairs = [np.empty((2, 0), np.int64)]
        for column in offsets.T:
            offset = column[kinds]
            exists = offset != NO_NEIGHBOUR
            neighbour = np.where(exists, self.cells + offset, 0)
            if self.valid is not None:
                exists &= self.valid[neighbour]
            other = self.labels[neighbour]
            n_present += exists
            meets = exists & (other != labels) & (other > 0)
            pairs.append(np.array([self.numbers[meets], other[meets]], np.int64))
        on_border = self.sums(n_present < _count_sides(self.lattice)) > 0
        both = np.hstack(pairs)
        both = both[:, np.lexsort(both[::-1])]
        return Contacts(on_border, both[:, np.diff(both, prepend=-1).any(axis=0)])


def _count_sides(lattice: Lattice) -> int:
    """Return the number of nearest neighbours of a sample that lacks none."""
    if lattice.mixture:
        return lattice.rank * (lattice.rank + 1)
    steps = np.indices((5,) * lattice.rank).reshape(lattice.rank, -1).T - 2
    lengths = np.linalg.norm(steps @ lattice.regular_basis, axis=1)
    return int(np.isclose(lengths, 1).sum())


def equivalent_diameter(regions: Regions) -> Array:
    """Return the diameter of the disc, or ball, that is as large as each region."""
    rank = regions.lattice.rank
    unit_ball = math.pi ** (rank / 2) / math.gamma(rank / 2 + 1)
    return 2 * (regions.area / unit_ball) ** (1 / rank)


def neighbors(regions: Regions) -> Array:
    """Return the labels that each region touches, as an array of arrays."""
    numbers, others = regions.contacts.pairs
    touched = np.empty(len(regions.label), object)
    ends = np.searchsorted(numbers, np.arange(len(touched) + 1))
    for i in range(len(touched)):
        touched[i] = others[ends[i] : ends[i + 1]]
    return touched


def _ellipse(covariance: Array) -> dict[str, Array]:
    """Return the properties of the ellipses that have these second moments."""
    finite = np.isfinite(covariance.sum(axis=(1, 2)))
    variances = np.linalg.eigvalsh(np.where(finite[:, None, None], covariance, 0))
    # Negative weights can give a negative variance, which no ellipse has.
    exists = finite[:, None] & (variances >= -_TOLERANCE * abs(variances[:, -1:]))
    variances = np.where(exists, variances.clip(0), np.nan)
    least, most = variances[:, 0], variances[:, -1]
    scale = 2 * math.sqrt(variances.shape[1] + 2)  # of a solid ellipse, or ellipsoid
    properties = {
        "axis_major_length": scale * np.sqrt(most),
        "axis_minor_length": scale * np.sqrt(least),
        "eccentricity": np.sqrt(np.where(most == 0, 0, 1 - least / most)),
    }
    if variances.shape[1] == 2:
        a, b, c = covariance[:, 0, 0], covariance[:, 0, 1], covariance[:, 1, 1]
        b = np.where(abs(b) <= _TOLERANCE * most, 0, b)
        # Where the two are equal, scikit-image gives ±45°, even for a circle.
        diagonal = np.where(b > 0, np.pi / 4, -np.pi / 4)
        equal = abs(a - c) <= _TOLERANCE * most
        angle = np.where(np.isnan(most), np.nan, np.arctan2(2 * b, a - c) / 2)
        properties["orientation"] = np.where(equal, diagonal, angle)
    return properties


def of_intensity(regions: Regions, intensities: Array, name: str) -> Array:
    """Return a property of the labelled samples' intensities; NaN is missing."""
    values = as_float(intensities[regions.cells], "intensity_image")
    known = ~np.isnan(values)
    weights = np.where(known, values, 0)
    if name in ("intensity_min", "intensity_max"):
        extremes = np.full(len(regions.label), np.nan)
        choose = np.fmin if name == "intensity_min" else np.fmax
        choose.at(extremes, regions.numbers, values)
        return extremes
    if name == "intensity_median":
        order = np.argsort(values)  # NaN comes last
        order = order[np.argsort(narrowed(regions.numbers)[order], kind="stable")]
        middle = (regions.sums(known).astype(np.intp) - [[1], [0]]).clip(0) // 2
        medians = values[order[regions.starts[:-1] + middle]].mean(axis=0, dtype=float)
        if regions.lattice.square_pixels:  # where the property is scikit-image's
            medians[regions.sums(~known) > 0] = np.nan
        return medians
    if name == "centroid_weighted":
        return regions.centroid(weights)
    if name.endswith("_weighted"):
        return _ellipse(regions.covariance(weights))[name.removesuffix("_weighted")]
    total = regions.sums(weights)
    if name == "intensity_sum":
        return total
    count = regions.count if known.all() else regions.sums(known)
    if name == "intensity_mean":
        return total / count
    squares = np.where(known, values - (total / count)[regions.numbers], 0) ** 2
    return np.sqrt(regions.sums(squares) / count)
