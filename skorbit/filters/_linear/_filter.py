"""Filters: operators, and a rule for the samples that are missing."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..._shared import Array
from ...lattice._internal import Lattice, Samples
from ._boundary import Boundary
from ._kernels import Kernel
from ._matrices import multiply
from ._missing import plane_at_centre, with_mean_for_missing
from ._operators import Operator, choose_operator, is_small

_BLOCK_FLOATS = 2**20  # of channels at a time, so that temporary arrays stay small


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
            key = (
                type(self).__name__,
                self.describe()[0],
                self.boundary.key,
                values.dtype,
            )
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
            return [plane_at_centre(operator, values, weights)]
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
