"""Undo a known blur."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import skimage.restoration
from numpy.typing import ArrayLike

from ..._shared import (
    Array,
    ChannelAxis,
    as_numeric,
    check_integer,
    check_number,
    chunked,
    full_scale,
    is_volume,
    refuse_nonfinite,
    warn,
)
from ...filters._internal import Stencil
from ...lattice._internal import Lattice, LatticeLike, Samples, Volume, by_slides
from .._noise._sigma import channel_sigmas
from ._blurs import Blur, SparseBlur, blur_on, read_array, read_psf, read_stencil
from ._wiener import cautious_least_squares, least_squares

PSF: TypeAlias = (
    ArrayLike | Callable[[Array], ArrayLike] | Mapping[tuple[int, ...], float]
)
_MIN_SENSITIVITY = 1e-6  # a cell that sends the samples less light stays as it is
_DARK = 1e-12  # of the brightest sample; less than this is rounding
_MAX_NEGATIVE = 0.1  # of the sum of magnitudes; noise on a dark ground gives less


def _is_plain(samples: Samples, psf: Any) -> bool:
    """Return whether scikit-image could take these samples and this psf."""
    return samples.lattice.square_pixels and samples.valid is None and np.ndim(psf) > 0


def _read_image(image: Any, psf: Any, clip: bool, lattice: Any, *on: Any) -> Samples:
    """Return an image or a volume; `on` is ``mask, channel_axis, preserve_range``."""
    if not is_volume(image, lattice, on[1]):
        samples = Samples(image, lattice, *on)
    elif not _is_plain(samples := Volume(image, *on, as_floats=True), psf):
        raise ValueError(
            "Unless image is 2-D, or has a channel_axis that leaves it so, psf must be "
            "an array and no sample may be missing."
        )
    if clip and samples.scale < full_scale(samples.dtype):
        raise ValueError(
            f"clip=True clips at 1, but preserve_range=True keeps this {samples.dtype} "
            "image in its own range. Leave one of them out."
        )
    return samples


def _plain_kernel(kernel: Any, name: str, samples: Samples) -> Array:
    """Return a checked impulse response, or a transfer function if it is complex."""
    if not np.iscomplexobj(kernel):
        return read_array(kernel, name, samples.values.ndim - 1, signed=True)
    refuse_nonfinite(transfer := as_numeric(kernel, name, allow_complex=True), name)
    return transfer


def _by_channel(function: Any, samples: Samples, *arguments: Any) -> Array:
    return samples.finish(np.array([function(x, *arguments) for x in samples.values]))


def _deconvolve(
    samples: Samples, psf: Any, solve: Any, clip: bool, blind: bool, **levels: float
) -> Array:
    """Apply ``solve(blur, data, known, **levels)`` to each channel of each part."""

    def solve_part(part: Lattice, values: Array, valid: Array | None) -> Array:
        blur, result = blur_on(part, psf), np.zeros(values.shape, values.dtype)
        cells = blur.sample_cells
        # Patches show the noise only in a plane, and tables have too few of them.
        is_table = part.grid is not None or part.mixture
        sigmas = channel_sigmas(part, values, valid) if blind and not is_table else None
        for i, channel in enumerate(values):
            if not (scale := float(abs(channel).max())):
                continue
            data, known = np.zeros(blur.size), np.zeros(blur.size, bool)
            data[cells] = channel.ravel().astype(float) / scale
            known[cells] = True if valid is None else valid[i % len(valid)].ravel()
            if blind and is_table:
                scene = cautious_least_squares(blur, data, known)
            else:
                noise = {} if sigmas is None else {"noise": sigmas[i]}
                scaled = {name: x / scale for name, x in (levels | noise).items()}
                scene = solve(blur, data, known, **scaled)
            result[i] = scale * scene[cells].reshape(part.shape)
        return result.clip(-1, 1) if clip else result

    values = samples.zero_filled()
    return samples.finish(by_slides(samples.lattice, solve_part, values, samples.valid))


def _regularised(
    blur: Blur, data: Array, known: Array, balance: float, reg: Stencil
) -> Array:
    if isinstance(blur, SparseBlur):
        raise ValueError("reg must be None on mixtures of over three components.")
    blur.laplacian = abs(blur.stencil_gain(reg))
    return least_squares(blur, data, known, balance)


@chunked(None)
def wiener(
    image: ArrayLike,
    psf: PSF,
    balance: float | None = None,
    reg: ArrayLike | Mapping[tuple[int, ...], float] | None = None,
    is_real: bool = True,
    clip: bool = False,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
) -> Array:
    """Undo a blur by least squares, with a penalty on roughness.

    The result x has the least ``|psf * x - image|² + balance |Δx|²``, as in the
    Wiener-Hunt filter [1]_. What lies beyond a border or in a hole is solved for too,
    so neither rings. The walls of a simplex reflect.
    :doc:`Some calls </deconvolution>` go to scikit-image instead, and then wrap round.

    Parameters
    ----------
    %(image)s
    psf : float, callable, dict or array_like
        The blur: a Gaussian's sigma in steps; a function from an array of distances in
        steps to weights, which are scaled to sum to 1; a kernel as for
        `skorbit.filters.convolve`; or on square pixels a 2-D array, with its centre
        at ``shape // 2``. Kernels and arrays are not scaled, and an array warns if
        its sum is far from 1. A complex array is a transfer function.
    balance : float, optional
        The weight of the penalty, as in `skimage.restoration.wiener`. More is smoother.
        By default it is found for each channel, from its noise and its spectrum.
        Volumes, `reg` and transfer functions need it given.
    reg : dict or array_like, optional
        The kernel whose response is penalised in the place of Δ, given as `psf` is.
    is_real : bool, default True
        False if transfer functions hold the whole spectrum, and not the half that
        `numpy.fft.rfftn` keeps. The result is then complex.
    clip : bool, default False
        Clip the result to the range from -1 to 1. scikit-image does so by default.
    %(lattice)s %(mask)s %(channel_axis)s %(preserve_range)s

    Returns
    -------
    ndarray
        The restored image.

    References
    ----------
    .. [1] F. Orieux, J.-F. Giovannelli and T. Rodet, "Bayesian estimation of
       regularization and point spread function parameters for Wiener-Hunt
       deconvolution", Journal of the Optical Society of America A 27, 2010.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import filters, restoration
    >>> blurred = filters.gaussian(np.pad([[1.0]], 8), 0.6, lattice="odd-r")
    >>> sharp = restoration.wiener(blurred, 0.6, 1e-6, lattice="odd-r")
    >>> print(blurred.max().round(1), sharp.max().round(1))
    0.4 1.0
    """
    if balance is not None:
        balance = check_number(balance, "balance", 0)
    samples = _read_image(image, psf, clip, lattice, mask, channel_axis, preserve_range)
    kernels: list[Any] = [psf, reg]
    spectral = not is_real or any(map(np.iscomplexobj, kernels))
    if reg is None and not spectral and not isinstance(samples, Volume):
        solve = partial(least_squares, balance=balance)
    elif balance is None:
        raise ValueError("A volume, reg or a transfer function needs a balance.")
    elif _is_plain(samples, psf) and not isinstance(reg, Mapping):
        psf = _plain_kernel(psf, "psf", samples)
        reg = None if reg is None else _plain_kernel(reg, "reg", samples)
        arguments = psf, balance, reg, is_real, clip
        return _by_channel(skimage.restoration.wiener, samples, *arguments)
    elif spectral:
        raise ValueError(
            "Transfer functions and is_real=False need square pixels with none "
            "missing, and arrays for psf and reg."
        )
    else:
        stencil = read_stencil(samples.lattice, reg, "reg", signed=True)
        solve = partial(_regularised, balance=balance, reg=stencil)
    checked_psf = read_psf(samples.lattice, psf, signed=True)
    return _deconvolve(samples, checked_psf, solve, clip, blind=balance is None)


def _richardson_lucy(
    blur: Blur, data: Array, known: Array, num_iter: int, epsilon: float = 0
) -> Array:
    data = np.maximum(data, 0)
    scene = np.full(blur.size, data[known].mean())
    # The fraction of each cell's light that is measured; without it, borders darken.
    sensitivity = np.maximum(blur.adjoint(1.0 * known), 0) + _MIN_SENSITIVITY
    for _ in range(num_iter):
        blurred = np.maximum(blur.apply(scene), _DARK)
        ratio = np.where(blurred < epsilon, 0, data / blurred)
        scene *= (np.maximum(blur.adjoint(ratio), 0) + _MIN_SENSITIVITY) / sensitivity
    return scene


@chunked(None)
def richardson_lucy(
    image: ArrayLike,
    psf: PSF,
    num_iter: int = 50,
    clip: bool = False,
    filter_epsilon: float | None = None,
    *,
    lattice: LatticeLike = None,
    mask: ArrayLike | None = None,
    channel_axis: ChannelAxis = None,
    preserve_range: bool = False,
) -> Array:
    """Undo a blur of counts, by Richardson and Lucy's iteration.

    Each step makes the image more likely under Poisson noise. Borders, holes and walls
    are as in `wiener`, except that :doc:`some calls </deconvolution>` take 0 outside.

    Parameters
    ----------
    %(image)s
    psf : float, callable, dict or array_like
        The blur, as for `wiener`, but with no negative weight.
    num_iter : int, default 50
        The number of steps. More give a sharper and noisier result.
    clip : bool, default False
        Clip the result at 1. scikit-image does so by default.
    filter_epsilon : float, optional
        Samples count as 0 where the blurred estimate is below this, which avoids
        division by small numbers.
    %(lattice)s %(mask)s %(channel_axis)s %(preserve_range)s

    Returns
    -------
    ndarray
        The restored image, from 0 up. Negative samples count as 0.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import filters, restoration
    >>> blurred = filters.gaussian(np.pad([[1.0]], 8), 0.6, lattice="odd-r")
    >>> sharp = restoration.richardson_lucy(blurred, 0.6, lattice="odd-r")
    >>> print(blurred.max().round(1), sharp.max().round(1))
    0.4 1.0
    """
    num_iter = check_integer(num_iter, "num_iter", 1)
    if filter_epsilon is not None:
        filter_epsilon = check_number(filter_epsilon, "filter_epsilon", 0)
    samples = _read_image(image, psf, clip, lattice, mask, channel_axis, preserve_range)
    values = samples.zero_filled()
    negative = -values[values < 0].sum(dtype=float)
    if negative > _MAX_NEGATIVE * abs(values).sum(dtype=float):
        warn(
            "Much of image is negative, and richardson_lucy counts that as 0. Use "
            "wiener, or leave no-data values out with mask."
        )
    if _is_plain(samples, psf) and (filter_epsilon or isinstance(samples, Volume)):
        samples.values = np.maximum(values, 0)
        psf = read_array(psf, "psf", values.ndim - 1, signed=False)
        arguments = psf, num_iter, clip, filter_epsilon
        return _by_channel(skimage.restoration.richardson_lucy, samples, *arguments)
    solve = partial(_richardson_lucy, num_iter=num_iter)
    checked_psf = read_psf(samples.lattice, psf, signed=False)
    epsilon = filter_epsilon or 0
    return _deconvolve(samples, checked_psf, solve, clip, blind=False, epsilon=epsilon)
