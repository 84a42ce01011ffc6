"""A few values of a step's input or output: enough to tell pixels from coefficients."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._shared import Array, as_masked, listed_images, unequal_shapes
from ._items import with_nan

_COUNT = 2**12  # values that are looked at
# Steps of the golden ratio follow no row or tile.
_SPREAD = np.arange(_COUNT + 1) * ((math.sqrt(5) - 1) / 2) % 1
_NEAR = 0.5  # of the values' own size; a change of units or of basis moves them further
_CORRELATED = 0.3  # coefficients and pixels stay well below
_STRAYS = 0.01  # the share of a crop's values that may lie outside a glimpse's range


class Glimpse(NamedTuple):
    """The shape of each item, and values from places that depend only on the sizes."""

    shapes: list[tuple[int, ...]]
    values: Array

    @classmethod
    def of(cls, X: Any) -> "Glimpse":
        """Look at X, which need not hold numbers."""
        stacks = [[x] for x in X] if unequal_shapes(X := listed_images(X)) else [X]
        shapes, values = [], []
        try:
            for stack in (np.atleast_1d(as_masked(x, "X")) for x in stacks):
                count = min(_COUNT // len(stacks) + 1, stack.size)
                places = np.arange(count)
                if count < stack.size:
                    places = (_SPREAD[:count] * stack.size).astype(int)
                shapes += [stack.shape[1:]] * len(stack)
                values.append(with_nan(stack.flat[places]))
        except (TypeError, ValueError):  # names of files, say, or a sparse matrix
            return cls([], np.empty(0))
        return cls(shapes, np.concatenate(values))

    def fits(self, other: "Glimpse") -> bool:
        """Return whether both hold items of the same shapes, or those as flat rows."""
        return 0 < len(self.shapes) == len(other.shapes) and all(
            a == b or (math.prod(a) == math.prod(b) and min(len(a), len(b)) == 1)
            for a, b in set(zip(self.shapes, other.shapes, strict=True))
        )

    def _paired(self, other: "Glimpse") -> Array:
        if not self.fits(other):
            return np.empty((2, 0))
        pairs = np.array([self.values, other.values])
        pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
        return pairs / (abs(pairs).max(initial=0) or 1)

    def distance(self, other: "Glimpse") -> float:
        """Return how far it lies from `other`, in units of that one's size."""
        a, b = self._paired(other)
        size = max(np.linalg.norm(b), np.finfo(float).eps)
        return float(np.linalg.norm(a - b) / size) if len(a) else math.inf

    def is_near(self, other: "Glimpse") -> bool:
        """Return whether both show the same thing in the same units."""
        return self.distance(other) < _NEAR

    def resembles(self, other: "Glimpse") -> bool:
        """Return whether both show the same thing, in any units."""
        a, b = (x - x.sum() / max(len(x), 1) for x in self._paired(other))
        return bool(abs(a @ b) > _CORRELATED * np.linalg.norm(a) * np.linalg.norm(b))

    def is_pointwise(self, source: "Glimpse") -> bool:
        """Return whether each value rises with the one in its place in `source`."""
        values, sources = self._paired(source)
        return bool((np.diff(values[np.argsort(sources)]) >= 0).all())

    def may_be_coefficients(self, images: "Glimpse") -> bool:
        """Return whether it is neither `images` in other units, nor pieces of them."""
        known = images.values[np.isfinite(images.values)]
        if not (len(known) and len(self.values)) or self.resembles(images):
            return False
        strays = (self.values < min(known.min(), 0)) | (self.values > known.max())
        is_resized_stack = not self.fits(images) and len(self.shapes[0]) > 1
        return not is_resized_stack and strays.mean() > _STRAYS
