"""What the orbit transformers and the DCT share: columns by frequency, and back."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator
from sklearn.base import ClassNamePrefixFeaturesOutMixin
from sklearn.utils.validation import check_array, check_is_fitted

from .._native import in_blocks
from .._shared import (
    Array,
    as_float,
    channel_shape,
    check_integer,
    refuse_masked,
    refuse_nonfinite,
    warn,
)
from .._tiling import TiledBasis
from ..lattice._internal import as_positions, nearest_samples, resolve, sample_ndim
from ._base import ImageTransformer

_MOST_PADDED = 4  # columns for each sample, above which padding is worth a warning


def check_components(n_components: int | None, total: int) -> int:
    """Return how many of the `total` columns to keep."""
    count = total if n_components is None else n_components
    if check_integer(count, "n_components", 1) > total:
        raise ValueError(
            f"n_components must be at most {total} for these images; got {count}."
        )
    return int(count)


class TiledTransformer(ClassNamePrefixFeaturesOutMixin, ImageTransformer):
    """A transform of each tile and channel, with columns from low to high frequency."""

    n_components: int | None
    norm: str
    mix_channels: bool
    n_jobs: int | None

    def __getstate__(self) -> dict[str, Any]:
        # The tables are large and private, and are rebuilt on first use.
        state = super().__getstate__()
        return {key: value for key, value in state.items() if key != "_tables"}

    def _make_tiling(self) -> TiledBasis:
        raise NotImplementedError

    @property
    def _tiling(self) -> TiledBasis:
        if "_tables" not in vars(self):
            self._tables = self._make_tiling()
        return self._tables

    @property
    def _channels_first_shape(self) -> tuple[int, ...]:
        no_rows = np.empty((0, self.n_features_in_))
        return self._layout.channels_first(no_rows, self.image_shape_).shape[1:]

    @property
    def frequencies_(self) -> Array:
        """The frequency of each column, in cycles per step."""
        check_is_fitted(self)
        channels = self._channels_first_shape[0]
        return self._tiling.frequencies.repeat(channels)[: self.n_components_]

    @property
    def columns_(self) -> dict[str, Array]:
        """A table with a row for each column."""
        check_is_fitted(self)
        return self._tiling.table(self._channels_first_shape[0], self.n_components_)

    def _refuse_oversize(self, shape: tuple[int, ...]) -> None:
        self._layout.refuse_oversize(shape)

    def _fit(self, images: Array) -> None:
        self._tables = self._make_tiling()
        channels = images.shape[1]
        total = self._tiling.length * channels
        if (count := check_components(self.n_components, total)) < total:
            self._warn_of_empty_tiles(count, channels)
        if count > _MOST_PADDED * images[0].size:
            warn(
                f"Padding makes {count / images[0].size:.1f} columns for each sample. "
                "A tile_size, or another one, may fit these images better."
            )
        self.n_components_ = self._n_features_out = count
        if not isinstance(mix := self.mix_channels, bool | np.bool_):
            raise TypeError(f"mix_channels must be True or False, got {mix!r}.")
        self.channel_components_: Any = _principal_axes(images) if mix else None

    def _warn_of_empty_tiles(self, count: int, channels: int) -> None:
        domains = self._tiling.domains
        reached = np.count_nonzero(np.bincount(domains[: count // channels]))
        if reached < np.count_nonzero(np.bincount(domains)):
            least = channels * (np.unique(domains, return_index=True)[1].max() + 1)
            warn(
                f"n_components={count} leaves some tiles with no coefficient, so they "
                f"count as 0. It takes {least} to reach them all; or use larger tiles."
            )

    def _to_columns(self, images: Array) -> Array:
        """Return the coefficients of checked images, which have channels first."""
        n, channels = images.shape[:2]
        planes = mixed(self, images).reshape(n * channels, -1)
        count = -(-self.n_components_ // channels)  # for each channel, rounded up
        rows = self._tiling.transform(planes, self.norm, count)
        rows = rows.reshape(n, channels, -1).swapaxes(1, 2).reshape(n, -1)
        return rows[:, : self.n_components_]

    def _by_planes(
        self, method: Callable[..., Array], rows: Array, *args: Any
    ) -> Array:
        """Apply a tiling's method to each channel's columns, and unmix the results."""
        n, channels = len(rows), self._channels_first_shape[0]
        if lacking := -rows.shape[1] % channels:
            rows = np.pad(rows, ((0, 0), (0, lacking)))
        rows = rows.reshape(n, -1, channels).swapaxes(1, 2).reshape(n * channels, -1)
        planes = method(rows, self.norm, *args)
        return mixed(self, planes.reshape(n, channels, planes.shape[1]), undo=True)

    def _as_stack(self, planes: Array) -> Array:
        images = planes.reshape(-1, *self._channels_first_shape)
        return self._layout.channels_back(images, self.image_shape_)

    def _in_blocks(self, function: Any, items: Array, *shape: int) -> Array:
        return in_blocks(function, items, shape, effective_n_jobs(self.n_jobs))

    def _checked_columns(self, X: ArrayLike, name: str) -> Array:
        check_is_fitted(self)
        refuse_masked(X, name)
        rows = as_float(check_array(X, ensure_all_finite=False, input_name=name), name)
        refuse_nonfinite(rows, name)
        if rows.shape[1] != self.n_components_:
            raise ValueError(
                f"{name} has {rows.shape[1]} columns, but {type(self).__name__} "
                f"returns {self.n_components_}."
            )
        return rows

    def transform(self, X: ArrayLike) -> Array:
        """Return the coefficients of each image.

        Parameters
        ----------
        X : array_like of shape (n, features) or (n, H, W[, C])
            Images of the fitted shape, as flat rows or as a stack.

        Returns
        -------
        ndarray of shape (n, n_components)
            The coefficients, from low to high frequency.
        """
        return self._in_blocks(self._to_columns, self._images(X)[0], self.n_components_)

    def fit_transform(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Array:
        """Do `fit` and then `transform`, but check and convert `X` only once."""
        kind, base = type(self), TiledTransformer
        if fit_params or (kind.fit, kind.transform) != (base.fit, base.transform):
            return super().fit_transform(X, y, **fit_params)  # a subclass has its own
        images: Any = self._fit_shape(X)
        self._fit(images)
        return self._in_blocks(self._to_columns, images, self.n_components_)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return the images that have these coefficients, and 0 for the rest.

        Parameters
        ----------
        X : array_like of shape (n, n_components)
            Coefficients, as `transform` returns them.

        Returns
        -------
        ndarray
            The images, as flat rows or as a stack, whichever `fit` was given.
        """
        rows, channels = self._checked_columns(X, "X"), self._channels_first_shape[0]
        inverse = partial(self._by_planes, self._tiling.inverse)
        planes = self._in_blocks(inverse, rows, channels, self._tiling.size)
        return self._as_stack(planes).reshape(len(rows), *self._fitted_shape)

    def linear_operator(self) -> LinearOperator:
        """Return `transform` as a linear operator, with its exact adjoint.

        The adjoint is not `inverse_transform`, since walls weigh less and padding
        repeats samples. Only for the DCT are they the same.

        .. versionadded:: 0.4

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
            From one flat image to its columns, in double precision.
        """
        check_is_fitted(self)
        self = copy(self)  # which a later fit leaves alone

        def forward(rows: Array) -> Array:
            images = self._layout.channels_first(rows, self.image_shape_)
            return self._to_columns(images)

        def backward(rows: Array) -> Array:
            planes = self._by_planes(self._tiling.adjoint, rows)
            return self._as_stack(planes).reshape(len(rows), -1)

        there, back = (partial(_on_vectors, x) for x in (forward, backward))
        size = self.n_components_, self.n_features_in_
        return LinearOperator(size, there, back, there, float, back)

    def interpolate(self, coefficients: ArrayLike, at: ArrayLike) -> Array:
        """Return the continuous extension: each row's series, at any positions.

        At the samples it equals `inverse_transform`. A position takes the domain of its
        nearest sample, so the series can jump between domains. Where
        `skorbit.transform.interpolate` is complex, as for A2's E, it is the real part.

        .. versionadded:: 0.4

        Parameters
        ----------
        coefficients : array_like of shape (n, n_components)
            As `transform` returns them.
        at : array_like of shape (m, d)
            Positions, as `skorbit.lattice.positions` gives them; on a table, also
            compositions. Those of a 1-D signal are numbers.

        Returns
        -------
        ndarray of shape (n, m[, channels])
            The values; NaN where `at` is.
        """
        rows = self._checked_columns(coefficients, "coefficients")
        lattice = resolve(self.lattice, self._channels_first_shape[1:])
        if lattice.grid is None and lattice.rank != 2:
            raise ValueError("These mixtures lie on no grid. Use lattice.sample.")
        is_signal = len(self.image_shape_) < sample_ndim(self.lattice)
        if is_signal and np.shape(at)[1:] in ((), (1,)):
            at = np.outer(np.ravel(at), [0, 1])  # a signal is one row
        x = as_positions(at, self.lattice, lattice)
        shape, x = x.shape[:-1], x.reshape(-1, lattice.rank)
        places = nearest_samples(np.nan_to_num(x), lattice)
        planes = self._by_planes(self._tiling.interpolate, rows, *places)
        planes[..., np.isnan(x).any(axis=1)] = np.nan
        channels = channel_shape(self.image_shape_, self.channel_axis)
        return planes.swapaxes(1, 2).reshape(len(rows), *shape, *channels)


def _on_vectors(function: Callable[[Array], Array], vectors: Any) -> Array:
    """Apply a real linear function of rows to a vector, or to a matrix's columns."""
    if np.iscomplexobj(vectors):
        real = _on_vectors(function, vectors.real)
        return real + 1j * _on_vectors(function, vectors.imag)
    rows = np.asarray(vectors, float).reshape(len(vectors), -1).T
    refuse_nonfinite(rows, "The vector")
    return function(rows).T


def _principal_axes(images: Array) -> Array:
    """Return the axes of images (n, channels, ...) as rows, the strongest first."""
    channels = images.shape[1]
    mean = images.reshape(len(images), channels, -1).mean(axis=(0, 2), dtype=float)
    centred = (image.reshape(channels, -1) - mean[:, None] for image in images)
    axes = np.linalg.eigh(sum(x @ x.T for x in centred))[1].T[::-1]
    # Each one's largest entry is positive, so that machines agree on the signs.
    return axes * np.sign(axes[np.arange(channels), abs(axes).argmax(axis=1)])[:, None]


def mixed(transformer: TiledTransformer, images: Array, undo: bool = False) -> Array:
    """Rotate the channels of images (n, channels, ...), if the transformer does."""
    if not transformer.mix_channels:
        return images
    axes = transformer.channel_components_.astype(images.dtype)
    planes = images.reshape(*images.shape[:2], images[0, 0].size)
    return ((axes.T if undo else axes) @ planes).reshape(images.shape)


def basis_of(transformer: TiledTransformer) -> TiledBasis:
    """Return the tiles of a fitted transformer, for the fast path."""
    return transformer._tiling
