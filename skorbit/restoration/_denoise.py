"""Denoising by shrinkage of orbit-transform patches."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, stats
from tqdm.auto import tqdm

from .._shared.arguments import check_choice, check_number
from .._shared.arrays import Array
from .._shared.docs import shared_docs
from .._shared.images import Image
from .._shared.threads import check_workers
from ..lattice._resolve import Lattice, resolve, sample_ndim
from ..lattice._sheet import Sheet, fill_holes, sheet_of
from ..weyl import WeylGroup
from ._canvas import Canvas
from ._noise import noise_levels
from ._passes import bands, find_noise
from ._recipes import check_patch_group, recipe

METHODS = ("collaborative", "local")
NOISES = ("gaussian", "poisson")


def check_sigma(sigma: float | Sequence[float], channels: int) -> Array:
    """Return one noise level for each channel."""
    if np.shape(sigma) not in ((), (channels,)):
        raise ValueError(
            f"sigma must be a number, or one for each of {channels} channel(s); got "
            f"shape {np.shape(sigma)}."
        )
    levels = [check_number(x, "sigma", 0) for x in np.ravel(sigma).tolist()]
    return np.broadcast_to(levels, channels)


def _stabilised(counts: Array) -> Array:
    """Return Anscombe's transform, under which Poisson noise has unit variance."""
    return 2 * np.sqrt(counts + 3 / 8)


@cache
def _expectations() -> tuple[Array, Array]:
    """Return the mean of the stabilised counts at some rates, and those rates."""
    rates, counts = np.linspace(0, 10, 1001) ** 2, np.arange(200)
    return stats.poisson.pmf(counts, rates[:, None]) @ _stabilised(counts), rates


def _rates(means: Array) -> Array:
    """Return the unbiased inverse of `_stabilised`."""
    small = np.interp(means, *_expectations()).astype(means.dtype)
    return np.where(means < 20, small, means**2 / 4 - 1 / 8)


def _wide_mean(noise: Array, valid: Array | None) -> Array:
    """Return the bias that comes of low counts, whose zeros match too well."""
    weights = np.ones_like(noise[:1]) if valid is None else valid.astype(noise.dtype)
    sums, weights = (
        ndimage.gaussian_filter(x, (0, 10, 10)) for x in (noise * weights, weights)
    )
    return sums / np.maximum(weights, 1e-9)


def _principal_axes(sheets: Array, sigma: Array) -> tuple[Array, Array, Array]:
    """Return the mean, decorrelating axes and their variances, in units of noise."""
    flat = sheets.reshape(len(sheets), -1)
    sample = flat[:, :: flat.shape[1] // 50_000 + 1] / sigma[:, None]
    mean = np.median(sample, axis=1)
    sample = (sample - mean[:, None]).clip(-1e9, 1e9)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(sample, bias=True)))
    return mean, axes[:, ::-1], variances[::-1]


def _noise_of(
    sheet: Sheet,
    values: Array,
    valid: Array | None,
    sigma: Array,
    method: str,
    group: str | None,
    workers: int,
    progress: bool,
) -> Array:
    """Return the noise on the sheet of each channel, in units of `sigma`."""
    sheets, valid = sheet.pack(values), sheet.pack_valid(valid)
    if valid is not None:
        masks = np.broadcast_to(valid, sheets.shape)
        sheets = np.array(list(map(fill_holes, sheets, masks)))
    anywhere = np.ones(sheet.shape, bool) if valid is None else np.max(valid, axis=0)
    canvas = Canvas(sheet.raster, sheet.shape, anywhere)
    mean, axes, variances = _principal_axes(sheets, sigma)

    noisy = np.zeros((len(sheets), canvas.size), np.float32)
    for channel, out, level, middle in zip(sheets, noisy, sigma, mean, strict=True):
        with np.errstate(over="ignore"):  # the clip keeps all squares finite
            canvas.lay((channel / float(level) - float(middle)).clip(-1e9, 1e9), out)
    turn = axes.astype(np.float32)
    noisy = np.einsum("ck,cn->kn", turn, noisy)

    signal = np.maximum(variances - 1, 0)
    passes = recipe(method, group, sheet.raster.hexagonal, float(np.sqrt(signal[0])))
    matched = max(int(np.sum(signal[:4] > signal[0] / 4)), 1)
    total = len(passes) * len(bands(canvas, len(noisy)))
    with tqdm(total=total, desc="Denoising", unit="band", disable=not progress) as bar:
        noise = find_noise(canvas, passes, noisy, matched, workers, bar.update)
    return np.einsum("ck,kij->cij", turn, canvas.lift(noise))


@shared_docs
def denoise_orbit(
    image: ArrayLike,
    sigma: float | Sequence[float] | None = None,
    *,
    method: str = "collaborative",
    group: str | WeylGroup | None = None,
    noise: str = "gaussian",
    lattice: Lattice = None,
    mask: ArrayLike | None = None,
    channel_axis: int | None = None,
    preserve_range: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Remove white noise by shrinking the orbit transforms of small patches.

    Channels are denoised along their principal axes, and share their matches.

    Parameters
    ----------
    %(image)s
    sigma : float or sequence of float, optional
        The standard deviation of the noise, or of each channel's, in the input's
        units: 25 for a typical uint8 image. By default `estimate_sigma` finds
        it. With 0 the input is returned.
    method : {"collaborative", "local"}, default "collaborative"
        ``"local"`` shrinks the patch around every sample, by a hard threshold
        and then a Wiener filter. ``"collaborative"`` does so on stacks of similar
        patches, and adds a regression within each stack. It is slower and better.
    group : {"A2", "C2", "G2", "A1xA1"} or WeylGroup, optional
        The patches: triangles, or for ``"A1xA1"`` squares or rhombi with the
        DCT-II. By default, the mix that measures best.
    noise : {"gaussian", "poisson"}, default "gaussian"
        ``"poisson"`` takes raw counts, which need no `sigma`.
    %(lattice)s
    %(mask)s
    %(channel_axis)s
    %(preserve_range)s
    workers : int, optional
        The number of threads, as in `scipy.fft`. It does not change the result.
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    ndarray
        The denoised image, which is not clipped.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import data
    >>> from skorbit.restoration import denoise_orbit
    >>> clean = data.hexagon()
    >>> noisy = clean + np.random.default_rng(0).normal(0, 0.1, clean.shape)
    >>> bool(np.std(denoise_orbit(noisy) - clean) < 0.03)
    True
    """
    check_choice(method, "method", METHODS)
    poisson = check_choice(noise, "noise", NOISES) == "poisson"
    given = Image(image, sample_ndim(lattice), mask, channel_axis, preserve_range)
    values, valid = given.present(), given.valid
    sheet = sheet_of(resolve(lattice, values.shape[1:]))
    name, workers = check_patch_group(group, sheet.raster), check_workers(workers)

    levels = None if sigma is None else check_sigma(sigma, len(values)) / given.scale
    if poisson:
        if levels is not None and levels.any():
            raise ValueError(
                "sigma must be None with noise='poisson', where the counts give the "
                f"noise level; got {sigma}."
            )
        if count := np.count_nonzero(values < 0):
            raise ValueError(
                f"noise='poisson' needs counts, but {count} are negative in image."
            )
        values = _stabilised(values * given.scale)
        levels = np.ones(len(values)) if levels is None else levels
    elif levels is None:
        levels = noise_levels(sheet, values, valid)

    where: Any = {"axis": tuple(range(1, values.ndim)), "where": valid is None or valid}
    varies = values.max(initial=-np.inf, **where) > values.min(initial=np.inf, **where)
    noisy = np.flatnonzero(varies & (levels > np.finfo(values.dtype).tiny))
    if not len(noisy):
        return given.finish(given.values.copy())
    if len(noisy) < len(values):
        values, levels = values[noisy], levels[noisy]
        valid = valid if valid is None or len(valid) == 1 else valid[noisy]
    found = _noise_of(sheet, values, valid, levels, method, name, workers, progress)
    if poisson:
        found -= _wide_mean(found, sheet.pack_valid(valid))
    found, result = sheet.unpack(found), given.values.copy()
    for i, channel, part, level in zip(noisy, values, found, levels, strict=True):
        clean = channel - part * values.dtype.type(level)
        result[i] = _rates(clean) / given.scale if poisson else clean
    return given.finish(result)
