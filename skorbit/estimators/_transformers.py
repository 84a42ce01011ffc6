"""Orbit transforms, the DCT and the power spectrum, as scikit-learn transformers."""

from __future__ import annotations

from dataclasses import KW_ONLY

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin

from .._native import PLANS
from .._shared import Array, check_choice
from .._tiling import BlockDCT, Tiling, check_tile_size
from ..feature._internal import orbit_frequencies, sorted_moduli
from ..lattice._internal import resolve, sample_ndim, tiling_of
from ..transform._internal import NORMS
from ..weyl import WeylGroup
from ..weyl._internal import check_family
from ._base import ImageTransformer, with_parameters
from ._tiled import TiledTransformer, check_components


@with_parameters
class OrbitTransformer(TiledTransformer):
    """Expand images in the real basis of a family of orbit functions [1]_.

    Images are laid on fundamental domains as by `skorbit.lattice.OrbitTiling`.
    Columns run by frequency (in cycles per step), then domain, then label, then
    channel, and that order will not change. 1-D signals take the group A1, where
    C is the DCT-I, if it has the family. ``"A1xA1"`` is the DCT-I too; the usual
    DCT-II is `DCTTransformer`.

    Parameters
    ----------
    group : str or WeylGroup, optional
        By default the grid's own where `lattice` is one, else A2.
    family : str, optional
        By default the grid's own where `lattice` is one, else C.
    tile_size : int or (int, int), optional
        Transform tiles of this size, not the whole image.
    n_components : int, optional
        Keep only this many columns, the smoothest.
    norm : {"ortho", "forward", "white"}, default "ortho"
        The first two are those of `skorbit.transform.orbit_transform`. ``"white"``
        scales each column so that white noise keeps its deviation there, and one
        threshold suits all columns. Padding can hold a column at 0 for every image.
    %(mix_channels)s %(n_jobs)s %(shape)s

    Attributes
    ----------
    %(columns)s %(fitted)s

    %(references_to_paper)s
       Section 3.3.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.datasets import load_digits
    >>> from skorbit import OrbitTransformer
    >>> X = load_digits().data
    >>> transformer = OrbitTransformer("C2").fit(X)
    >>> np.allclose(transformer.inverse_transform(transformer.transform(X)), X)
    True
    >>> OrbitTransformer(n_components=20).fit_transform(X).shape
    (1797, 20)
    """

    group: str | WeylGroup | None = None
    _: KW_ONLY
    family: str | None = None
    tile_size: int | tuple[int, int] | None = None
    n_components: int | None = None
    norm: str = "ortho"
    mix_channels: bool = False
    n_jobs: int | None = None

    def _make_tiling(self) -> Tiling:
        group, family = self.group, self.family
        if len(self.image_shape_) < sample_ndim(self.lattice):
            family = "C" if family is None else family
            check_family(WeylGroup("A2" if group is None else group), family)
            if family in WeylGroup("A1").families:
                group = "A1"
        lattice = resolve(self.lattice, self._channels_first_shape[1:])
        return tiling_of(lattice, group, family, self.tile_size)

    def _fit(self, images: Array) -> None:
        check_choice(self.norm, "norm", (*NORMS, "white"))
        super()._fit(images)


@with_parameters
class COrbitTransformer(OrbitTransformer):
    """The C-orbit transform, the cosine transform of a triangle.

    It takes the parameters of `OrbitTransformer`, less `family`.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import COrbitTransformer
    >>> COrbitTransformer().fit_transform(np.ones((5, 8, 8))).shape
    (5, 64)
    """

    family = "C"


@with_parameters
class EOrbitTransformer(OrbitTransformer):
    """The E-orbit transform, the Fourier transform of a pair of triangles.

    It takes the parameters of `OrbitTransformer`, less `family`.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import EOrbitTransformer
    >>> EOrbitTransformer().fit_transform(np.ones((5, 8, 8))).shape
    (5, 66)
    """

    family = "E"


@with_parameters
class DCTTransformer(TiledTransformer):
    """The baseline of every experiment: SciPy's orthonormal DCT-II.

    It reads any 2-D array as square pixels. Columns run by frequency, then tile, then
    row and column within the tile's spectrum, then channel, and that order will not
    change. White noise keeps its deviation in every column.

    Parameters
    ----------
    tile_size : int or (int, int), optional
        Transform tiles of this size, not the whole image. Those at the bottom and
        right may be smaller.
    n_components : int, optional
        Keep only this many columns, the smoothest.
    %(mix_channels)s %(n_jobs)s
    image_shape : tuple of int, optional
        The shape of the image in each flat row, as in `OrbitTransformer`.
    channel_axis : int or tuple of int, optional
        The axis, or axes, of one image that hold its channels, if any.

    Attributes
    ----------
    %(columns)s %(fitted)s

    Examples
    --------
    >>> from skorbit import DCTTransformer
    >>> dct = DCTTransformer()
    >>> dct.fit_transform([[[1, 2], [1, 2]]]).round(3), dct.frequencies_.round(3)
    (array([[ 3., -1.,  0.,  0.]]), array([0.   , 0.25 , 0.25 , 0.354]))
    """

    lattice, norm = None, "ortho"

    _: KW_ONLY
    tile_size: int | tuple[int, int] | None = None
    n_components: int | None = None
    mix_channels: bool = False
    n_jobs: int | None = None

    def _make_tiling(self) -> BlockDCT:
        key = self._channels_first_shape[1:], check_tile_size(self.tile_size)
        return PLANS.get((BlockDCT, key), lambda: BlockDCT(*key))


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

    def _fit(self, images: Array) -> None:
        mirrors = check_choice(self.family, "family", ("C", "E")) == "C"
        lattice = resolve(self.lattice, images.shape[2:])
        if lattice.rank != 2 or lattice.parts:
            raise ValueError(f"lattice must be one planar lattice, got {self.lattice}.")
        total = len(orbit_frequencies(lattice, mirrors)[1]) * images.shape[1]
        count = check_components(self.n_components, total)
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


OWN_CLASSES = OrbitTransformer, COrbitTransformer, EOrbitTransformer, DCTTransformer
