"""Filters: operators, and a mean or a plane that stands in for missing samples."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse

from ..._shared import Array
from ...lattice._internal import Lattice, Samples
from ._boundary import Boundary
from ._kernels import Kernel
from ._operators import Operator, choose_operator, is_small, multiply

# Moments are taken about the lattice's middle, so this much of x² is lost to rounding.
_ROUNDING = 1e-13
_BLOCK_FLOATS = 2**20  # of channels at a time, so that temporary arrays stay small


def _within(values: Any, region: Any) -> Any:
    return values if region is ... else values[region]


def _ratio(numerator: Any, divisor: Array, exists: Any) -> Array:
    """Divide where a sample exists, and give 0 elsewhere and for a division by 0."""
    quotient = np.zeros_like(divisor)
    return np.divide(numerator, divisor, out=quotient, where=exists & (divisor != 0))


@np.errstate(over="ignore", invalid="ignore")  # beside a no-data value
def with_mean_for_missing(operator: Operator, values: Any, valid: Array | None) -> Any:
    """Take the sums, standing a local mean in for each missing neighbour.

    That mean is under the weights of the centre's sign. So a smoother averages the
    samples that exist, and to a difference a missing neighbour equals the centre.
    """
    result = operator(values)
    coverage = list(operator.coverage(valid, values.dtype))
    smoother = None
    if coverage and operator.has_mixed_signs:
        smoother = operator.same_sign_part()
    if smoother is not None:
        shape = 1 if valid is None else len(valid), *values.shape[1:]
        local_sums = smoother(values)
        local_weights = np.full(shape, smoother.total, values.dtype)
        for region, weight in smoother.coverage(valid, values.dtype):
            local_weights[region] = weight
    for region, weight in coverage:
        sums, lost_weight = _within(result, region), operator.total - weight
        exists = True if valid is None else valid[region] > 0
        if not operator.has_mixed_signs:  # the mean is of these very sums
            has_no_mean = weight == 0
            sums *= _ratio(operator.total, weight, exists)
        elif smoother is None:
            has_no_mean = np.True_
        else:
            has_no_mean = local_weights[region] == 0
            factor = _ratio(lost_weight, local_weights[region], exists)
            sums += _within(local_sums, region) * factor
        if (has_no_mean & exists).any():  # then the centre stands in
            sums += _within(values, region) * (lost_weight * has_no_mean)
        if region is ...:  # a sparse matrix is not changed in place
            result = sums
    return result


def _plane_at_centre(operator: Operator, values: Any, weights: Array | None) -> Any:
    """Return, at each sample, the plane that best fits its weighted neighbours.

    That is their mean, plus the slope times the offset from their centroid.
    The values come multiplied by `weights`.
    """
    lattice, rank = operator.lattice, operator.lattice.rank
    x = (lattice.indices @ lattice.regular_basis).T
    x = (x - x.mean(axis=1, keepdims=True)).reshape(rank, 1, *lattice.shape)
    weights = np.ones_like(x[0]) if weights is None else weights.astype(float)
    scale = _ratio(1, operator.apply(weights), weights > 0)

    def mean(weighted: Any) -> Any:
        return operator.apply(weighted) * scale

    centroid = np.array([mean(weights * along) for along in x])
    extent = abs(x).max() + 1
    # Only near borders and holes does the centroid lie off the sample.
    off = (abs(x - centroid) > _ROUNDING * extent).any(axis=0) & (weights > 0)
    covariance = np.empty((np.count_nonzero(off), rank, rank))
    for i, j in combinations_with_replacement(range(rank), 2):
        moment = mean(weights * x[i] * x[j])[off] - centroid[i][off] * centroid[j][off]
        covariance[:, i, j] = covariance[:, j, i] = moment
    spreads, axes = np.linalg.eigh(covariance)
    # The lever is the offset times the pseudo-inverse of the covariance.
    offset = np.einsum("nij,in->nj", axes, (x - centroid)[:, off])
    offset = _ratio(offset, spreads, spreads > _ROUNDING * extent**2)
    lever = np.zeros_like(centroid)
    lever[:, off] = np.einsum("nij,nj->in", axes, offset)

    result = mean(values.astype(float)) * (1 - (lever * centroid).sum(axis=0))
    for along, factor in zip(x, lever, strict=True):
        result += mean(values * along) * factor
    return result


@dataclass
class Filter:
    """A map from values to one image, or to several, such as the slopes."""

    lattice: Lattice
    boundary: Boundary

    # Whether whole dense images take one product, which needs no temporary arrays.
    keeps_matrices = False

    def __call__(self, values: Any, weights: Array | None) -> Sequence[Any]:
        """Filter values. At a missing sample, both they and `weights` hold 0."""
        raise NotImplementedError

    def run(self, samples: Samples, weights: Array | None = None) -> Sequence[Any]:
        """Return the results for all channels, in the precision of the samples."""
        if find_valid := samples.deferred_scan:
            # Each sample is in its own sum, so finite sums prove that none is missing.
            samples.deferred_scan, strict = None, self.boundary._replace(strict=True)
            with suppress(FloatingPointError):
                return replace(self, boundary=strict).run(samples)
            samples.valid = find_valid()
        values = samples.values
        weights = samples.valid if weights is None else weights
        per_block = max(_BLOCK_FLOATS // self.lattice.size, 1)
        one_product = weights is None and self.keeps_matrices
        if one_product or values.shape[0] <= per_block or sparse.issparse(values):
            outputs = self(samples.zero_filled(), weights)
            return [output.astype(values.dtype, copy=False) for output in outputs]
        results: list[Array] = []
        for start in range(0, len(values), per_block):
            channels = slice(start, start + per_block)
            block, block_weights = values[channels], None
            if weights is not None:
                block_weights = weights if len(weights) == 1 else weights[channels]
                block = np.where(block_weights > 0, block, 0)
            outputs = self(block, block_weights)
            results = results or [np.empty_like(values) for _ in outputs]
            for result, output in zip(results, outputs, strict=True):
                result[channels] = output
        return results


class LinearFilter(Filter):
    """A filter whose `compute` is linear, and takes sparse values too.

    What it makes of the identity is therefore its matrix, with the rule for missing
    samples built in. That matrix serves sparse images, and is kept for small lattices.
    """

    def compute(self, values: Any, weights: Array | None) -> Sequence[Any]:
        """Filter the values by operators, and not by the filter's own matrices."""
        raise NotImplementedError

    def describe(self) -> tuple[Any, int | None]:
        """Return the matrices' key, and their taps per row if dense images use them."""
        raise NotImplementedError

    @property
    def keeps_matrices(self) -> bool:  # type: ignore[override]
        """Whether whole dense images go through the matrices."""
        taps = self.describe()[1]
        return bool(taps and is_small(self.lattice, taps) and not self.boundary.cval)

    def __call__(self, values: Any, weights: Array | None) -> Sequence[Any]:
        """Filter by `compute`, or by its matrices where they are quicker."""
        if isinstance(values, np.ndarray):
            if weights is not None or not self.keeps_matrices:
                return self.compute(values, weights)
        elif self.boundary.cval:
            raise ValueError("A sparse image needs cval=0; or pass image.toarray().")
        if weights is None:
            name = type(self).__name__
            key = name, self.describe()[0], self.boundary.key, values.dtype
            matrices = self.lattice.derived(key, lambda: self._matrices(values.dtype))
        else:
            matrices = self._matrices(values.dtype, weights)
        return [multiply(matrix, values) for matrix in matrices]

    def _matrices(self, dtype: Any, weights: Array | None = None) -> tuple[Any, ...]:
        size = self.lattice.size
        present = np.ones(size) if weights is None else 1.0 * (weights[0] > 0)
        outputs = self.compute(sparse.diags_array(present, format="csr"), weights)
        matrices = tuple(sparse.csr_array(x.T, dtype=dtype) for x in outputs)
        for matrix in matrices:
            matrix.eliminate_zeros()
        return matrices


class Average(LinearFilter):
    """A weighted mean of the samples that exist: a normalised convolution."""

    def operator(self, is_sparse: bool) -> Operator:
        """Return the sum, whose weights are positive and add up to 1."""
        raise NotImplementedError

    def compute(self, values: Any, weights: Array | None) -> Sequence[Any]:
        """Return the mean, or with ``mode="extrapolate"`` the plane of best fit."""
        operator = self.operator(sparse.issparse(values))
        if weights is not None and weights.dtype != bool:
            values = values * weights
        if self.boundary.extrapolate:
            return [_plane_at_centre(operator, values, weights)]
        return [with_mean_for_missing(operator, values, weights)]


@dataclass
class KernelAverage(Average):
    """An average whose weights are listed step by step."""

    kernel: Kernel

    def describe(self) -> tuple[Any, int]:
        """Return the matrix's cache key, and its taps per row."""
        return self.kernel.key, self.kernel.taps

    def operator(self, is_sparse: bool) -> Operator:
        """Return the sum under the kernel."""
        return choose_operator(self.lattice, self.boundary, self.kernel, is_sparse)
