"""The denoiser as a scikit-learn transformer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from joblib import effective_n_jobs

from .._shared import Array, ChannelAxis, channel_shape, check_choice
from ..lattice._internal import LatticeLike, Samples
from ..restoration import NoiseModel, denoise_orbit, denoise_spline
from ..restoration._internal import check_sigma, fit_model, white_sigmas
from ..weyl import WeylGroup
from ._base import Images, ImageToImage, with_parameters

_MAX_FIT_IMAGES = 200


@with_parameters
class OrbitDenoiser(ImageToImage):
    """Apply `skorbit.restoration.denoise_orbit` to each image.

    NaN marks missing samples.

    Parameters
    ----------
    sigma : float or sequence of float, optional
        The level of white noise, or each channel's, in the units of X. By default
        `fit` learns the noise from up to 200 of its images.
    method : {"collaborative", "local", "iterative", "spline"}, default "collaborative"
        The usual method, the fastest, or the best. ``"spline"`` is
        `skorbit.restoration.denoise_spline`, for smooth surfaces. It fills NaN, finds
        each image's strength itself, and takes no `sigma`, `group` or noise model.
    group : str or WeylGroup, optional
        The patches; by default squares or rhombi, which measure best.
    noise : {"auto", "gaussian", "poisson"} or NoiseModel, default "auto"
        ``"auto"`` learns one model for all images. ``"gaussian"`` is white, and
        ``"poisson"`` takes counts.
    mix_channels : bool, optional
        Denoise channels together, or each alone. By default each image decides.
    outliers : bool, default False
        Fill lone hot or dead samples from their neighbours; the spline is then robust.
    n_jobs : int, optional
        The number of threads, as in scikit-learn.
    %(shape)s

    Attributes
    ----------
    sigma_ : float, ndarray or None
        The level of the noise if it is taken as white; with `channel_axis`, each
        channel's. None if `noise` is ``"poisson"`` or a model, and for the spline.
    noise_ : NoiseModel or None
        The model that was learned or given, if any.
    %(fitted)s

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import OrbitDenoiser
    >>> X = np.random.default_rng(0).normal(0, 3, (4, 64, 64))
    >>> round(OrbitDenoiser().fit(X).sigma_)
    3
    """

    sigma: float | Sequence[float] | None = None
    _: KW_ONLY
    method: str = "collaborative"
    group: str | WeylGroup | None = None
    noise: str | NoiseModel = "auto"
    mix_channels: bool | None = None
    outliers: bool = False
    n_jobs: int | None = None
    image_shape: tuple[int, ...] | None = None
    lattice: LatticeLike = None
    channel_axis: ChannelAxis = None

    def _fit(self, images: Images) -> None:
        self.sigma_: Any = None
        self.noise_ = self.noise if isinstance(self.noise, NoiseModel) else None
        methods = ("collaborative", "local", "iterative", "spline")
        if check_choice(self.method, "method", methods) == "spline":
            self._check_spline(images[0])
            return
        self._denoise(images[0], 0, self.noise)  # checks the parameters, and no more
        channels = channel_shape(self.image_shape_, self.channel_axis)
        if self.sigma is not None:
            levels = check_sigma(self.sigma, len(images[0]), self.noise)
        elif self.noise in ("auto", "gaussian"):
            subset = images[:: -(-len(images) // _MAX_FIT_IMAGES)]
            frames = [Samples(x, self.lattice, channel_axis=0) for x in subset]
            levels = white_sigmas(frames)
            if self.noise == "auto":
                self.noise_ = fit_model(frames, levels, channels)
        else:
            return
        self.sigma_ = levels.reshape(channels).copy() if channels else float(levels[0])

    def _check_spline(self, image: Array) -> None:
        unused = {
            "sigma": self.sigma is not None,
            "group": self.group is not None,
            "noise": self.noise not in ("auto", "gaussian"),
            "mix_channels": bool(self.mix_channels),
        }
        if names := ", ".join(name for name, is_set in unused.items() if is_set):
            raise ValueError(f"method='spline' does not use {names}; leave it unset.")
        Samples(image, self.lattice, channel_axis=0)

    def _denoise(self, image: Array, sigma: Any, noise: str | NoiseModel) -> Array:
        if self.method == "spline":
            return denoise_spline(
                image, robust=self.outliers, lattice=self.lattice, channel_axis=0
            )
        return denoise_orbit(
            image,
            sigma,
            method=self.method,
            group=self.group,
            noise=noise,
            mix_channels=self.mix_channels,
            outliers=self.outliers,
            lattice=self.lattice,
            channel_axis=0,
            workers=effective_n_jobs(self.n_jobs),
        )

    def _apply(self, images: Array) -> Array:
        model = getattr(self, "noise_", None)
        sigma, noise = (self.sigma_, self.noise) if model is None else (None, model)
        return np.array([self._denoise(image, sigma, noise) for image in images])
