"""A filter whose kernel is learnt from pairs of images."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Self

from numpy.typing import ArrayLike

from .. import filters
from .._shared import Array, ChannelAxis, warn
from ..filters._internal import fit_kernel
from ..lattice._internal import LatticeLike
from ..weyl import WeylGroup
from ._base import ImageToImage, holds_images, with_parameters
from ._filters import _filter_all


@with_parameters
class LearnedOrbitFilter(ImageToImage):
    """Convolve with the orbit kernel that best turns X into y, by least squares.

    All channels share the kernel. NaN marks missing samples, and `fit` learns only from
    samples that lack no neighbour within the radius.

    .. versionadded:: 0.4

    Parameters
    ----------
    radius : float, default 3
        Each orbit within so many lattice steps gets a weight. At most 12, or 4 on a
        simplex of rank 3 and up.
    %(group)s
    family : str, default "C"
        Whose subgroup makes the orbits, as in `skorbit.filters.convolve`.
    %(shape)s

    Attributes
    ----------
    kernel_ : dict
        The weights, for `skorbit.filters.convolve`, from the centre outwards.
    %(fitted)s

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import LearnedOrbitFilter, OrbitFilter
    >>> X = np.random.default_rng(0).random((2, 16, 16))
    >>> model = LearnedOrbitFilter(1).fit(X, OrbitFilter("sharpen").fit_transform(X))
    >>> {key: round(weight, 6) for key, weight in model.kernel_.items()}
    {(0, 0): 5.0, (0, 1): -1.0}
    """

    radius: float = 3
    _: KW_ONLY
    group: str | WeylGroup | None = None
    family: str = "C"
    image_shape: tuple[int, ...] | None = None
    lattice: LatticeLike = None
    channel_axis: ChannelAxis = None

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:  # type: ignore[override]
        """Find the kernel.

        Parameters
        ----------
        X, y : array_like of shape (n, features) or (n, H, W[, C])
            The images and what they should become, in the same shapes: flat rows,
            stacks, or lists, which may hold unequal sizes.

        Returns
        -------
        self
        """
        self._fit_shape_of_first(X)
        if not holds_images(y):  # as scikit-learn's checks do not
            warn("y holds no images, so the filter learns to change nothing.")
            y = X
        options = self.lattice, self.radius, self.group, self.family
        self.kernel_ = fit_kernel(self._pairs(X, y), *options)
        return self

    def _apply(self, images: Array) -> Array:
        options = {"kernel": self.kernel_, "group": self.group, "family": self.family}
        return _filter_all(filters.convolve, images, self.lattice, **options)
