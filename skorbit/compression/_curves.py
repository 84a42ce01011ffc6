"""Rate and distortion of the codec, beside Pillow's."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import PIL.Image
from numpy.typing import ArrayLike
from tqdm.auto import tqdm

from .._shared import (
    Array,
    ChannelAxis,
    as_float,
    as_masked,
    as_numeric,
    check_choice,
    full_scale,
    listed_axes,
    peak_value,
)
from ..filters import gaussian
from ..lattice._internal import LatticeLike
from ..weyl import WeylGroup
from ._codec import check_groups, check_rate, decode
from ._encode._encoder import MAX_VALUES, Encoder

BASELINES = ("jpeg", "webp", "jpeg2000", "avif")
COLUMNS = ("codec", "target", "bpp", "bytes", "psnr", "ssim", "max_error")


def pillow_file(picture: Array, name: str, size: float) -> bytes:
    """Return the file of one of Pillow's codecs that is nearest to `size` bytes."""

    @cache
    def save(setting: float) -> bytes:
        settings: dict[str, dict[str, Any]] = {
            "jpeg": {"quality": setting, "optimize": True},
            "webp": {"quality": setting, "method": 6},
            "jpeg2000": {"quality_layers": [setting], "irreversible": True},
            "avif": {"quality": setting, "speed": 4, "max_threads": 1},
        }
        settings["jpeg2000"] |= {"no_jp2": True, "mct": int(picture.ndim == 3)}
        PIL.Image.fromarray(picture).save(file := io.BytesIO(), name, **settings[name])
        return file.getvalue()

    if name == "jpeg2000":
        return save(picture.size / size)
    low, high = 1, 100
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if len(save(middle)) < size else (low, middle)
    return min(save(low), save(high), key=lambda file: abs(len(file) - size))


def _picture(image: ArrayLike, channel_axis: ChannelAxis) -> Array:
    """Return an image as Pillow takes it."""
    array = as_numeric(image, "image")
    axes = listed_axes(channel_axis)
    array = np.moveaxis(array, axes, range(-len(axes), 0))
    planar = array.ndim - len(axes) == 2
    if not planar or array.shape[2:] not in ((), (3,)) or array.dtype != np.uint8:
        raise ValueError(
            "baselines need a grey or RGB uint8 image; got shape "
            f"{np.shape(image)} and dtype {array.dtype}."
        )
    if np.ma.is_masked(image):
        raise ValueError("baselines cannot store the missing cells of image.")
    return np.ascontiguousarray(array)


def _scores(x: Array, y: Array, **options: Any) -> tuple[float, float]:
    """Return the PSNR and SSIM of images whose peak is 1; NaN in `x` is missing."""
    y = np.where(np.isnan(x), np.nan, y)
    moments = x, y, x * x, y * y, x * y
    a, b, aa, bb, ab = (gaussian(z, 1.5, **options) for z in moments)
    luminance = (2 * a * b + 0.01**2) / (a * a + b * b + 0.01**2)
    structure = (2 * (ab - a * b) + 0.03**2) / (aa - a * a + bb - b * b + 0.03**2)
    error = np.nanmean((x - y) ** 2)
    psnr = -10 * math.log10(error) if error else math.inf
    return psnr, float(np.nanmean(luminance * structure))


def rate_distortion(
    image: ArrayLike,
    bpp: float | Sequence[float] = (0.25, 0.5, 1, 2),
    *,
    groups: Sequence[str | WeylGroup | None] = (None,),
    baselines: Sequence[str] = (),
    lattice: LatticeLike = None,
    channel_axis: ChannelAxis = None,
    progress: bool = False,
) -> dict[str, Array]:
    """Encode an image at several rates, and measure the files.

    The peak is as in `skorbit.psnr_scorer`. SSIM [1]_ has a Gaussian window of 1.5
    lattice steps, and is averaged over all samples that are present.

    Parameters
    ----------
    image : array_like
        As in `encode`.
    bpp : float or sequence of float, default (0.25, 0.5, 1, 2)
        The rates to aim for, in bits for each pixel.
    groups : sequence, default (None,)
        The values of `encode`'s `group` to try.
    baselines : sequence of {"jpeg", "webp", "jpeg2000", "avif"}, optional
        Pillow's codecs, :doc:`with these settings </compression>`, for grey or RGB
        uint8 arrays. Each gives its nearest rate, which may be far off.
    %(lattice)s %(channel_axis)s
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    dict of ndarray
        Columns for `pandas.DataFrame` and `skorbit.plot.rate_distortion`:
        ``"codec"`` (a group, ``"adaptive"`` for None, or a baseline), the
        ``"target"`` rate, the file's own ``"bpp"`` and ``"bytes"``, ``"psnr"``
        in dB, ``"ssim"``, and ``"max_error"``, the largest error in the image's units.

    References
    ----------
    .. [1] Z. Wang, A. C. Bovik, H. R. Sheikh and E. P. Simoncelli, "Image quality
       assessment: from error visibility to structural similarity", IEEE Transactions
       on Image Processing 13(4), 2004.

    Examples
    --------
    >>> from skimage import data
    >>> from skorbit.compression import rate_distortion
    >>> table = rate_distortion(data.coins(), [1], baselines=["jpeg"])
    >>> table["codec"].tolist(), bool(table["psnr"][0] > table["psnr"][1])
    (['adaptive', 'jpeg'], True)
    """
    rates = [check_rate(rate) for rate in np.ravel(bpp).tolist()]
    groups = [groups] if isinstance(groups, str | WeylGroup | None) else list(groups)
    names = [baselines] if isinstance(baselines, str) else baselines
    names = [name.lower() if isinstance(name, str) else name for name in names]
    baselines = [check_choice(name, "baselines", BASELINES) for name in names]
    if "avif" in baselines and ".avif" not in PIL.Image.registered_extensions():
        raise ValueError("baselines has 'avif', which needs Pillow 11.3 or later.")
    codecs = ["adaptive" if x is None else WeylGroup(x).name for x in groups]
    group_bits = dict(zip(codecs, map(check_groups, groups), strict=True))
    encoder = Encoder(image, lattice, channel_axis, needs_plane=True)
    image = as_masked(image, "image")
    if not (encoder.valid & np.isfinite(encoder.arrays)).any():
        raise ValueError("image must hold some samples, but all are masked.")
    picture = _picture(image, channel_axis) if baselines else np.empty(0)
    clean = as_float(image, "image").astype(float)
    clean[np.ma.getmaskarray(image)] = np.nan
    peak = peak_value(clean if full_scale(image.dtype) == 1 else image)
    options = {"lattice": lattice, "channel_axis": channel_axis}
    pixels = encoder.lattice.size

    trials, rows = list(product(codecs + baselines, rates)), []
    for name, rate in tqdm(trials, "Coding", disable=not progress):
        if name in group_bits:
            encoder.header = encoder.header._replace(groups=group_bits[name])
            data = encoder.at_rate(rate)
            decoded = decode(data, lattice=lattice, max_pixels=MAX_VALUES)
        else:
            data = pillow_file(picture, name, rate * pixels / 8)
            opened = PIL.Image.open(io.BytesIO(data))
            decoded = np.asarray(opened.convert("L" if picture.ndim == 2 else "RGB"))
            if decoded.ndim == 3:
                decoded = np.moveaxis(decoded, [-1], listed_axes(channel_axis))
        scores = _scores(clean / peak, decoded / peak, **options)
        error = np.nanmax(abs(clean - np.ma.getdata(decoded)))
        rows.append((name, rate, 8 * len(data) / pixels, len(data), *scores, error))
    return {name: np.array([row[i] for row in rows]) for i, name in enumerate(COLUMNS)}
