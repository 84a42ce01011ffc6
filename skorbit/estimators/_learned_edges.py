"""An edge detector that is learnt from true boundaries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY
from itertools import islice
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.utils import check_random_state

from .._shared import Array, check_integer, warn
from ..feature._internal import edge_features, thinned
from ..filters import gaussian
from ..lattice._internal import Samples
from ..metrics._internal import items_of_truth, true_maps
from ._base import ImageToImage, holds_images, with_parameters

_TRUE_BLUR = 0.6  # in steps, since lines are drawn only roughly
_THIN_BLUR = 1.5  # of the prediction, whose peaks would else be ragged
# Neighbouring samples are alike, so trees would otherwise learn the examples by heart.
_MOST_LEAVES, _FEATURE_SHARE = 700, 0.3


@with_parameters
class LearnedEdgeDetector(ImageToImage):
    """Learn from examples what counts as an edge. NaN marks missing samples.

    A regressor predicts the blurred true boundaries from features that ignore rotation:
    slopes, curvatures and texture of each channel, at several scales. `transform`
    returns one map of strengths for each image, with no channels.

    .. versionadded:: 0.4

    Parameters
    ----------
    regressor : estimator, optional
        By default `sklearn.ensemble.HistGradientBoostingRegressor`. The features are in
        the units of X, so one that minds their scale needs a scaler before it.
    sigmas : sequence of float, default (1, 2, 4, 8)
        The scales, in lattice steps.
    thin : bool, default True
        Keep a strength only where it peaks across the edge.
    max_samples : int, default 200000
        The regressor learns from at most so many samples, drawn evenly from all images.
    random_state : int or RandomState, optional
        For that draw, and for the default regressor.
    %(shape)s

    Attributes
    ----------
    regressor_ : estimator
        The fitted clone.
    %(fitted)s

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import LearnedEdgeDetector
    >>> lines = np.indices((1, 30, 30))[2] % 10 == 4
    >>> edges = LearnedEdgeDetector().fit_transform(1.0 - lines, lines)
    >>> np.flatnonzero(edges[0, 15] > 0.1)
    array([ 4, 14, 24])
    """

    regressor: Any = None
    _: KW_ONLY
    sigmas: Sequence[float] = (1, 2, 4, 8)
    thin: bool = True
    max_samples: int = 200_000
    random_state: Any = None

    def _targets(self, images: Array, truths: Any) -> Array:
        """Return the blurred mean of each image's true maps; NaN where unknown."""
        shape, means = self._layout.shape_of(images, self.image_shape_), []
        shape = (1,) * (images.ndim - 2 - len(shape)) + shape  # a signal is one row
        for image, truth in zip(images, truths, strict=True):
            exists = ~np.isnan(image).any(axis=0)
            flags, known = true_maps(truth, shape, *self._layout[1:], exists)
            means.append(np.where(known, flags.mean(axis=0), np.nan))
        return gaussian(means, _TRUE_BLUR, lattice=self.lattice, channel_axis=0).ravel()

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:  # type: ignore[override]
        """Fit the regressor.

        Parameters
        ----------
        X : array_like of shape (n, features) or (n, H, W[, C])
            The images, as flat rows, a stack or a list, which may hold unequal sizes.
        y : array_like
            Their boundaries or labels, as `skorbit.metrics.boundary_scorer` takes them.
            Samples that are NaN or masked here teach nothing.

        Returns
        -------
        self
        """
        limit = check_integer(self.max_samples, "max_samples", 1)
        if np.ndim(self.sigmas) != 1 or not len(self.sigmas):
            raise ValueError(f"sigmas must list one scale or more, got {self.sigmas}.")
        rng = check_random_state(self.random_state)
        self._fit_shape_of_first(X)
        if not holds_images(y):  # as scikit-learn's checks do not
            warn("y holds no maps, so the detector learns to find no edges.")
            y = [np.zeros(x.shape[1:]) for images in self._batches(X) for x in images]
        truths, kept = items_of_truth(y), None
        if len(truths) != (count := sum(map(len, self._batches(X)))):
            raise ValueError(f"y must hold {count} images, got {len(truths)}.")
        remaining = iter(truths)
        for images in self._batches(X):
            targets = self._targets(images, islice(remaining, len(images)))
            # Each sample draws a lot, and those with the least so far are kept.
            rows = np.flatnonzero(~np.isnan(targets))
            lots = rng.random_sample(len(rows))
            features = edge_features(images, self.sigmas, self.lattice)[rows]
            table = [lots, features, targets[rows]]
            if kept is not None:
                table = [np.concatenate(x) for x in zip(kept, table, strict=True)]
            least = np.argsort(table[0])[:limit]
            kept = [column[least] for column in table]
        if kept is None or not len(kept[0]):
            raise ValueError("No sample has a value in both X and y.")
        default = HistGradientBoostingRegressor(
            min_samples_leaf=len(kept[0]) // _MOST_LEAVES + 1,
            max_features=_FEATURE_SHARE,
            random_state=self.random_state,
        )
        self.regressor_ = default if self.regressor is None else clone(self.regressor)
        self.regressor_.fit(*kept[1:])
        return self

    def _apply(self, images: Array) -> Array:
        exists = ~np.isnan(images).any(axis=1)
        maps = np.full(exists.shape, np.nan, images.dtype)
        if exists.any():
            features = edge_features(images, self.sigmas, self.lattice)
            maps[exists] = self.regressor_.predict(features[exists.ravel()]).clip(0)
        if not self.thin:
            return maps
        maps = gaussian(maps, _THIN_BLUR, lattice=self.lattice, channel_axis=0)
        return thinned(Samples(maps, self.lattice, None, 0))

    def _transform_stack(self, X: Any) -> Array:
        maps = np.concatenate([self._apply(images) for images in self._batches(X)])
        is_flat = np.ndim(X[0] if isinstance(X, list) else np.asarray(X)[0]) == 1
        return maps.reshape(len(maps), -1) if is_flat else maps

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name each sample of the map after its first channel in X."""
        names = super().get_feature_names_out(input_features)[None]
        return self._layout.channels_first(names, self.image_shape_)[0, 0].ravel()
