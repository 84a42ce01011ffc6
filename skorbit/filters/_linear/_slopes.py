"""Differences: the plane that best fits a sample's neighbours, and stencils on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..._shared import Array
from ._filter import LinearFilter, with_mean_for_missing
from ._kernels import Kernel, Stencil, block_steps
from ._operators import Operator, choose_operator

_BITS = 24  # that single precision holds exactly
_SINGULAR = 1e-9  # neighbours in one line say nothing of the slope across it
_ZERO_WEIGHT = 1e-12  # a smaller one is rounding
# What orders 4 and 6 add to the last, of the slopes over one, two and three steps.
_RICHARDSON = np.array([1, -1]) / 3, np.array([5, -8, 3]) / 30


def _operator(
    owner: LinearFilter, steps: Array, weights: Array, values: Any = None
) -> Operator:
    """Return the operator of a stencil, for a filter's lattice and for such values."""
    kernel, is_sparse = Kernel.of(Stencil(steps, weights)), sparse.issparse(values)
    return choose_operator(owner.lattice, owner.boundary, kernel, is_sparse)


def _distinct(words: list[Array]) -> tuple[Array, Array]:
    """Return the bits of each distinct pattern, and which pattern each sample has."""
    pattern: Any = 0
    for word in words:
        _, first, pattern = np.unique(pattern * 2**_BITS + word, True, True)
    bits = [word[first, None] >> np.arange(_BITS) & 1 for word in words]
    return np.hstack(bits), pattern


@dataclass
class Slopes(LinearFilter):
    """The slope along each axis, of the plane through the neighbours that exist."""

    accuracy: int = 2

    def describe(self) -> tuple[Any, int]:
        """Return a key for the matrices, and the entries of a row."""
        return self.accuracy, len(block_steps(self.lattice)) * self.accuracy // 2

    def compute(self, values: Any, valid: Array | None) -> list[Any]:
        """Return the slopes."""
        lattice, steps = self.lattice, block_steps(self.lattice)
        vectors = steps @ lattice.basis
        # Weights of 1 / distance² make Sobel's kernel on squares.
        regular = steps @ lattice.regular_basis if lattice.stretched else vectors
        weighted = vectors / np.square(regular).sum(axis=1, keepdims=True)
        kernels = np.linalg.solve(weighted.T @ vectors, weighted.T)
        slopes = []
        for kernel in kernels:
            used = abs(kernel) > _ZERO_WEIGHT
            slopes.append(_operator(self, steps[used], kernel[used], values)(values))
        self._refit(slopes, kernels, values, valid)
        self._raise_order(slopes, kernels, values, valid)
        if not lattice.parts:
            return slopes
        # Each slide has axes of its own.
        axes = [np.linalg.solve(x.basis, lattice.basis) for _, x in lattice.parts]
        mix = np.array(axes)[lattice.slide_numbers].astype(values.dtype)
        return [slopes[0] * mix[:, i, 0] + slopes[1] * mix[:, i, 1] for i in range(2)]

    def _refit(
        self, slopes: list[Any], kernels: Array, values: Any, valid: Array | None
    ) -> None:
        """Correct the slopes of the samples that lack neighbours, in place."""
        is_sparse = sparse.issparse(values)
        find = partial(self._corrections, kernels, valid, is_sparse)
        if valid is None and self.lattice.is_array:  # then only the border lacks any
            corrections = self.lattice.derived(("refits", self.boundary.key), find)
        else:
            corrections = find()
        for region, at, factors, pattern in corrections:
            inputs = [x if is_sparse else x[region][at] for x in (*slopes, values)]
            for axis in range(len(slopes)):
                slope = sum(x * factors[pattern, axis, j] for j, x in enumerate(inputs))
                if is_sparse:
                    slopes[axis] = slope
                else:
                    slopes[axis][region][at] = slope

    def _corrections(
        self, kernels: Array, valid: Array | None, everywhere: bool
    ) -> tuple[tuple[Any, Any, Array, Array], ...]:
        """Fit the plane again where neighbours lack, once for each pattern of them.

        Returns, for each region, its samples that need it, each pattern's factors, and
        which pattern each sample has. A sparse image is not taken apart, and so needs
        it `everywhere`.
        """
        steps = block_steps(self.lattice)
        # Sums under weights of 1, 2, 4, ... have a bit for each neighbour that exists.
        counters = [
            _operator(self, chunk, 2.0 ** np.arange(len(chunk)))
            for chunk in np.split(steps, range(_BITS, len(steps), _BITS))
        ]
        corrections = []
        for coverage in zip(*(x.coverage(valid, "f") for x in counters), strict=True):
            region, words = coverage[0][0], [word for _, word in coverage]
            pairs = zip(words, counters, strict=True)
            lacking = np.any([word != counter.total for word, counter in pairs], 0)
            lacking &= True if valid is None else valid[region]
            lacking |= everywhere
            bits, pattern = _distinct([x[lacking].astype(np.int64) for x in words])
            present = kernels * bits[:, None, : len(steps)]
            inverses = np.linalg.pinv(present @ (steps @ self.lattice.basis), _SINGULAR)
            # The slope is inverses @ (sums - centre * the weights present).
            of_centre = -inverses @ present.sum(axis=2, keepdims=True)
            at = lacking.nonzero()
            if len(lacking) == 1:  # then it serves all channels
                at = (slice(None), *at[1:])
            corrections.append((region, at, np.dstack([inverses, of_centre]), pattern))
        return tuple(corrections)

    def _raise_order(
        self, slopes: list[Any], kernels: Array, values: Any, valid: Array | None
    ) -> None:
        """Add each higher order to the slopes, wherever all its samples exist."""
        for gains in _RICHARDSON[: self.accuracy // 2 - 1]:
            multiples = np.arange(1, len(gains) + 1)
            steps = np.vstack([m * block_steps(self.lattice) for m in multiples])
            shape = 1 if valid is None else len(valid), *self.lattice.shape
            complete = np.ones(shape, values.dtype)
            counter = _operator(self, steps, np.ones(len(steps)))
            for region, count in counter.coverage(valid, np.float32):
                complete[region] = count == len(steps)
            for axis, kernel in enumerate(kernels):
                weights = np.outer(gains / multiples, kernel).ravel()
                correction = _operator(self, steps, weights, values)(values)
                slopes[axis] = slopes[axis] + correction * complete


@dataclass
class Convolution(LinearFilter):
    """The sums under one stencil, whose weights may differ in sign."""

    stencil: Stencil

    def describe(self) -> tuple[Any, int]:
        """Return a key for the matrix, and the entries of a row."""
        steps, weights = self.stencil
        return (steps.tobytes(), weights.tobytes()), len(steps)

    def compute(self, values: Any, valid: Array | None) -> Sequence[Any]:
        """Return the sums. With ``mode="extrapolate"``, a plane fills what lacks."""
        operator = _operator(self, *self.stencil, values)
        sums = with_mean_for_missing(operator, values, valid)
        if self.boundary.extrapolate:
            slopes = Slopes(self.lattice, self.boundary).compute(values, valid)
            lacking = self._missing_moment(valid)
            for axis, slope in enumerate(slopes):
                sums += slope * lacking[..., axis]
        return [sums]

    def _missing_moment(self, valid: Array | None) -> Array:
        """Return the weighted sum of the vectors to the missing neighbours."""
        lattice, (steps, weights) = self.lattice, self.stencil
        present = np.ones((1, *lattice.shape)) if valid is None else valid.astype(float)
        # They add up to minus the vectors to the neighbours that exist.
        along_steps = [_operator(self, steps, -weights * x) for x in steps.T]
        moment = np.stack([x.apply(present) for x in along_steps], axis=-1)
        if not lattice.parts:
            return moment @ lattice.basis
        bases = np.array([part.basis for _, part in lattice.parts])
        return np.einsum("cni,nij->cnj", moment, bases[lattice.slide_numbers])
