"""The codec as a scikit-learn transformer."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, declared_dtype
from ..compression import decode, encode
from ..compression._internal import MAX_VALUES, check_bound, check_rate
from ..weyl import WeylGroup
from ._base import Images, ImageToImage, stacks_of, with_parameters


@with_parameters
class OrbitCompressor(ImageToImage):
    """Pass each image through `skorbit.compression.encode` and `decode`.

    NaN marks missing samples. Integer images are coded as such, and come back as
    floats of the same scale.

    Parameters
    ----------
    quality : float, default 75
        From 0 to 100.
    bpp : float, optional
        Bits for each pixel, in place of `quality`.
    max_error : float, optional
        In place of `quality`: no sample is further off than this. 0 is lossless.
    group : str or WeylGroup, optional
        The pieces that tiles are cut into; by default each tile takes its best.
    %(shape)s

    Attributes
    ----------
    %(fitted)s

    Examples
    --------
    >>> from skimage import data
    >>> from skorbit import OrbitCompressor
    >>> X = data.coins()[None]
    >>> compressor = OrbitCompressor(bpp=1).fit(X)
    >>> compressor.transform(X).shape, (compressor.sizes(X) // 1000).tolist()
    ((1, 303, 384), [14])
    """

    quality: float = 75
    _: KW_ONLY
    bpp: float | None = None
    max_error: float | None = None
    group: str | WeylGroup | None = None

    def _refuse_oversize(self, shape: tuple[int, ...]) -> None:
        if (count := math.prod(shape)) > MAX_VALUES:
            raise ValueError(
                f"X has {count:,} values an image; the limit is {MAX_VALUES:,}."
            )

    def _fit(self, images: Images) -> None:
        if self.bpp is not None:
            check_rate(self.bpp)
        check_bound(self.max_error, self.bpp)
        # A blank image checks the other parameters, and takes no coding.
        blank = np.zeros_like(images[0][0])
        encode(blank, self.quality, group=self.group, lattice=self.lattice)

    def _encode(self, X: Any, images: Array) -> list[bytes]:
        """Return the file of each image, in the dtype that X had."""
        dtype = declared_dtype(X) or np.asarray(X).dtype
        dtype = dtype if dtype.kind in "iub" else images.dtype
        names = "quality", "bpp", "max_error", "group", "lattice"
        options = {name: getattr(self, name) for name in names}
        masked = (
            np.ma.array(np.nan_to_num(x).astype(dtype), mask=np.isnan(x))
            for x in images
        )
        return [encode(image, channel_axis=0, **options) for image in masked]

    def _transform_stack(self, X: Any) -> Array:
        images, restore = self._images(X)
        options: Any = {"lattice": self.lattice, "max_pixels": MAX_VALUES}
        decoded = (decode(file, **options) for file in self._encode(X, images))
        filled = [np.ma.filled(x.astype(images.dtype), np.nan) for x in decoded]
        return restore(np.array(filled))

    def sizes(self, X: ArrayLike) -> Array:
        """Return the bytes of each image's file, for `X` as `transform` takes it."""
        stacks = (self._encode(x, self._images(x)[0]) for x in stacks_of(X))
        return np.array([len(file) for files in stacks for file in files])
