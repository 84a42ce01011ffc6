"""What the orbit transformers and the DCT share: columns by frequency, and back."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin
from sklearn.utils.validation import check_array, check_is_fitted

from .._shared import (
    Array,
    as_float,
    check_integer,
    principal_axes,
    refuse_masked,
    refuse_nonfinite,
    warn,
)
from .._tiling import TiledBasis
from ._base import ImageTransformer, in_blocks

_MOST_PADDED = 4  # columns for each sample, above which padding is worth a warning


class TiledTransformer(ClassNamePrefixFeaturesOutMixin, ImageTransformer):
    """A transform of each tile and channel, with columns from low to high frequency."""

    n_components: int | None
    norm: str
    # Pickles of version 0.2.0 lack these two.
    mix_channels = False
    n_jobs: int | None = None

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
        count = total = self._tiling.length * channels
        if self.n_components is not None:
            count = check_integer(self.n_components, "n_components", 1)
        if count > total:
            raise ValueError(
                f"n_components must be at most {total}, the number of coefficients "
                f"of these images; got {count}."
            )
        if count < total:
            self._warn_of_empty_tiles(count, channels)
        if count > _MOST_PADDED * images[0].size:
            warn(
                f"Padding makes {count / images[0].size:.1f} columns for each sample. "
                "A tile_size, or another one, may fit these images better."
            )
        self.n_components_ = self._n_features_out = count
        if not isinstance(mix := self.mix_channels, bool | np.bool_):
            raise TypeError(f"mix_channels must be True or False, got {mix!r}.")
        self.channel_components_: Any = principal_axes(images) if mix else None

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
        planes = images.reshape(n, channels, -1)
        if self.mix_channels:
            planes = self.channel_components_.astype(planes.dtype) @ planes
        count = -(-self.n_components_ // channels)  # for each channel, rounded up
        rows = self._tiling.transform(
            planes.reshape(n * channels, -1), self.norm, count
        )
        rows = rows.reshape(n, channels, -1).swapaxes(1, 2).reshape(n, -1)
        return rows[:, : self.n_components_]

    def _from_columns(self, rows: Array) -> Array:
        """Undo `_to_columns`."""
        n, (channels, *samples) = len(rows), self._channels_first_shape
        if lacking := -rows.shape[1] % channels:
            rows = np.pad(rows, ((0, 0), (0, lacking)))
        rows = rows.reshape(n, -1, channels).swapaxes(1, 2).reshape(n * channels, -1)
        planes = self._tiling.inverse(rows, self.norm).reshape(n, channels, -1)
        if self.mix_channels:
            planes = self.channel_components_.T.astype(planes.dtype) @ planes
        return planes.reshape(n, channels, *samples)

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
        images = self._images(X)[0]
        return in_blocks(self._to_columns, images, (self.n_components_,), self.n_jobs)

    def fit_transform(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Array:
        """Do `fit` and then `transform`, but check and convert `X` only once."""
        kind, base = type(self), TiledTransformer
        if fit_params or (kind.fit, kind.transform) != (base.fit, base.transform):
            return super().fit_transform(X, y, **fit_params)  # a subclass has its own
        images: Any = self._fit_shape(X)
        self._fit(images)
        return in_blocks(self._to_columns, images, (self.n_components_,), self.n_jobs)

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
        check_is_fitted(self)
        refuse_masked(X, "X")
        rows = as_float(check_array(X, ensure_all_finite=False, input_name="X"), "X")
        refuse_nonfinite(rows, "X")
        if rows.shape[1] != self.n_components_:
            raise ValueError(
                f"X has {rows.shape[1]} columns, but {type(self).__name__} returns "
                f"{self.n_components_}."
            )
        shape = self._channels_first_shape
        images = in_blocks(self._from_columns, rows, shape, self.n_jobs)
        images = self._layout.channels_back(images, self.image_shape_)
        return images.reshape(len(rows), *self._fitted_shape)


def basis_of(transformer: TiledTransformer) -> TiledBasis:
    """Return the tiles of a fitted transformer, for the fast path."""
    return transformer._tiling
