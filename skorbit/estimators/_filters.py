"""Filters, fixed or learnt, as scikit-learn transformers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import feature, filters, morphology
from .._shared import Array, check_choice, warn
from ..feature._internal import regular_slopes, thinned
from ..filters._internal import check_boundary, fit_kernel, named_stencil
from ..lattice._internal import LatticeLike, Samples, resolve
from ..weyl import WeylGroup
from ._base import ImageToImage, holds_images, with_parameters

_BY_RADIUS = "median", "erosion", "dilation", "opening", "closing"
_FILTER_PARAMETERS = {
    "mean": ["group"],
    "sharpen": ["amount", "group"],
    "laplace": ["group"],
    "gaussian": ["sigma"],
    "edges": ["sigma"],
    **{name: ["radius"] for name in _BY_RADIUS},
}


def _filter_all(
    function: Callable[..., Array], images: Array, lattice: LatticeLike, **options: Any
) -> Array:
    """Filter every channel of every image in one call."""
    channels = images.reshape(-1, *images.shape[2:])
    result = function(channels, lattice=lattice, channel_axis=0, **options)
    return result.reshape(images.shape)


@with_parameters
class OrbitFilter(ImageToImage):
    """Apply one of `skorbit.filters` to each image. NaN marks missing samples.

    Parameters
    ----------
    kernel : str, dict or callable, default "mean"
        ``"mean"``, ``"sharpen"``, ``"laplace"``, ``"gaussian"``, ``"edges"`` or
        ``"median"``; ``"erosion"``, ``"dilation"``, ``"opening"`` or ``"closing"``;
        a kernel for `skorbit.filters.convolve`; or any function of one image, such as
        scikit-image's denoisers. That gets floats in the units of X, and the keywords
        `lattice` and `channel_axis` unless they are None.
    %(group)s
    family, tiled : str and bool, default "C" and False
        As in `skorbit.filters.convolve`, for a dict and the first three names.

        .. versionadded:: 0.4
    sigma : float, default 1.0
        The smoothing of ``"gaussian"`` and ``"edges"``, in lattice steps.
    amount : float, default 1.0
        The strength of ``"sharpen"``.
    radius : float, optional
        The reach of the median and of `skorbit.morphology`, in lattice steps.
    kw_args : dict, optional
        More keywords for the function.

        .. versionadded:: 0.4
    %(shape)s

    Attributes
    ----------
    %(fitted)s

    Examples
    --------
    >>> from skorbit import OrbitFilter
    >>> OrbitFilter("laplace").fit_transform([[[0, 0], [0, 1]]])
    array([[[ 0., -1.],
            [-1.,  2.]]])
    >>> from skimage.restoration import denoise_tv_chambolle
    >>> model = OrbitFilter(denoise_tv_chambolle, kw_args={"weight": 0.2})
    >>> model.fit_transform([[[0, 0], [0, 1]]]).shape
    (1, 2, 2)
    """

    kernel: str | Mapping[tuple[int, ...], float] | Callable[..., Any] = "mean"
    _: KW_ONLY
    group: str | WeylGroup | None = None
    family: str = "C"
    tiled: bool = False
    sigma: float = 1.0
    amount: float = 1.0
    radius: float | None = None
    kw_args: Mapping[str, Any] | None = None

    def _apply(self, images: Array) -> Array:
        if self.group is not None:
            WeylGroup(self.group)
        kernel: Any = self.kernel
        is_function = isinstance(kernel, str) or callable(kernel)
        if is_function and (self.tiled or self.family != "C"):
            what = "With a family or tiled=True, a kernel that is not a dict"
            check_choice(kernel, what, ("mean", "sharpen", "laplace"))
            lattice = resolve(self.lattice, images.shape[2:])
            kernel = named_stencil(kernel, lattice, self.group, self.amount)
        if callable(kernel):
            return self._call_on_each(kernel, images)
        if isinstance(kernel, str):
            name = check_choice(kernel, "kernel", _FILTER_PARAMETERS)
            options = {key: getattr(self, key) for key in _FILTER_PARAMETERS[name]}
        else:
            name, options = "convolve", {"kernel": kernel, "group": self.group}
            options |= {"family": self.family, "tiled": self.tiled}
        options |= self.kw_args or {}
        function = getattr(filters if hasattr(filters, name) else morphology, name)
        return _filter_all(function, images, self.lattice, **options)

    def _call_on_each(self, function: Callable[..., Any], images: Array) -> Array:
        layout, name = self._layout, getattr(function, "__name__", "kernel")
        shape = layout.shape_of(images, self.image_shape_)
        options = {"lattice": self.lattice, "channel_axis": self.channel_axis}
        options = {key: value for key, value in options.items() if value is not None}
        results = layout.channels_back(images, shape).copy()  # which it may write to
        for image in results:
            holes = np.isnan(image)
            result = np.ma.asanyarray(function(image, **options, **self.kw_args or {}))
            if result.shape != shape:
                raise ValueError(
                    f"{name} must return an image of shape {shape}, got {result.shape}."
                )
            image[...] = result.astype(image.dtype).filled(np.nan)
            if lost := np.count_nonzero(np.isnan(image) & ~holes):
                warn(
                    f"{name} turns {lost} samples into NaN, which no score counts. If "
                    "it cannot take missing samples, fill them first."
                )
        return layout.channels_first(results, shape)


@with_parameters
class OrbitEdgeDetector(ImageToImage):
    """Turn each image into a map of its edges. NaN marks missing samples.

    Parameters
    ----------
    method : {"gradient", "laplace", "canny"}, default "gradient"
        `skorbit.filters.edges`; the signed `skorbit.filters.laplace`; or
        `skorbit.feature.canny`, as ones and zeros.
    sigma : float, default 1.0
        The smoothing that comes first, in lattice steps.
    group : str or WeylGroup, optional
        Whose orbits make the stencil of ``"laplace"``.
    low_threshold, high_threshold : float, optional
        Those of ``"canny"``, by default 0.1 and 0.2. Values are never rescaled.
    thin : bool, default False
        Keep a strength only where it peaks across the edge, as Canny does.

        .. versionadded:: 0.4
    %(shape)s

    Attributes
    ----------
    %(fitted)s

    Examples
    --------
    >>> from skorbit import OrbitEdgeDetector
    >>> detector = OrbitEdgeDetector(sigma=0, lattice="odd-r")
    >>> detector.fit_transform([[[0, 2, 4], [1, 3, 5]]])
    array([[[2., 2., 2.],
            [2., 2., 2.]]])
    """

    method: str = "gradient"
    _: KW_ONLY
    sigma: float = 1.0
    group: str | WeylGroup | None = None
    low_threshold: float | None = None
    high_threshold: float | None = None
    thin: bool = False

    def _apply(self, images: Array) -> Array:
        check_choice(self.method, "method", ("gradient", "laplace", "canny"))
        if self.group is not None:
            WeylGroup(self.group)
        if self.method != "canny":
            return self._strengths(images)
        names = "sigma", "low_threshold", "high_threshold"
        options = {name: getattr(self, name) for name in names}
        edges = _filter_all(feature.canny, images, self.lattice, **options)
        return np.where(np.isnan(images), images, edges)

    def _strengths(self, images: Array) -> Array:
        planes = images.reshape(-1, *images.shape[2:])
        on: dict[str, Any] = {"lattice": self.lattice, "channel_axis": 0}
        if self.method == "gradient":
            result = filters.edges(planes, self.sigma, **on)
        else:
            smooth = filters.gaussian(planes, self.sigma, **on)
            result = filters.laplace(smooth, group=self.group, **on)
        if self.thin:
            samples, normals = Samples(planes, **on), None
            if self.method == "gradient" and samples.lattice.rank == 2:
                boundary = check_boundary(samples.lattice, None, 0)
                normals = regular_slopes(samples, boundary, self.sigma)
            result = thinned(Samples(result, **on), normals)
        return result.reshape(images.shape)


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
