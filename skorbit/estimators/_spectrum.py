"""Features that ignore an image's position and rotation."""

from __future__ import annotations

from dataclasses import KW_ONLY

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin

from .._shared import Array, ChannelAxis, check_choice, check_integer
from ..feature._internal import orbit_frequencies, sorted_moduli
from ..lattice._internal import LatticeLike, resolve
from ._base import ImageTransformer, with_parameters


@with_parameters
class OrbitPowerSpectrum(ClassNamePrefixFeaturesOutMixin, ImageTransformer):
    """Describe images by features that ignore shifts and the lattice's symmetries.

    They are the moduli of the zero-padded image's orthonormal spectrum, sorted within
    each orbit of frequencies. The background must be 0, as NaN and holes are taken to
    be. Columns run by frequency, then orbit, then from the greatest modulus down, then
    by channel, and that order will not change.

    Parameters
    ----------
    family : {"C", "E"}, default "C"
        E ignores rotations: by 90° on squares, and by 60° on hexagons. C ignores
        reflections too.
    n_components : int, optional
        Keep only this many columns, those of the lowest frequencies.
    %(shape)s

    Attributes
    ----------
    n_components_ : int
        The number of columns returned.
    %(fitted)s

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import OrbitPowerSpectrum
    >>> image = np.pad(np.random.default_rng(0).random((4, 4)), 3)
    >>> a, b = OrbitPowerSpectrum().fit_transform([image, np.roll(image.T, 2, axis=0)])
    >>> np.allclose(a, b)
    True
    """

    _allows_nan = True

    family: str = "C"
    _: KW_ONLY
    n_components: int | None = None
    image_shape: tuple[int, ...] | None = None
    lattice: LatticeLike = None
    channel_axis: ChannelAxis = None

    def _fit(self, images: Array) -> None:
        mirrors = check_choice(self.family, "family", ("C", "E")) == "C"
        lattice = resolve(self.lattice, images.shape[2:])
        if lattice.rank != 2 or lattice.parts:
            raise ValueError(f"lattice must be one planar lattice, got {self.lattice}.")
        count = total = len(orbit_frequencies(lattice, mirrors)[1]) * images.shape[1]
        if self.n_components is not None:
            count = check_integer(self.n_components, "n_components", 1)
        if count > total:
            raise ValueError(
                f"n_components must be at most {total} for these images; got {count}."
            )
        self.n_components_ = self._n_features_out = count

    def transform(self, X: ArrayLike) -> Array:
        """Return a row of features for each image of the fitted shape."""
        images = self._images(X)[0]
        n, channels, *shape = images.shape
        lattice = resolve(self.lattice, tuple(shape))
        count = -(-self.n_components_ // channels)  # for each channel, rounded up
        planes = images.reshape(-1, *shape)
        rows = sorted_moduli(lattice, planes, self.family == "C", count)
        rows = np.swapaxes(rows.reshape(n, channels, count), 1, 2).reshape(n, -1)
        return rows[:, : self.n_components_]
