"""A transform, a step on its coefficients, and the inverse, as one estimator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY
from functools import partial
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.metaestimators import available_if

from .._shared import Array, check_integer
from .._tiling import check_tile_size
from ..lattice._internal import Lattice, resolve, sample_ndim
from ..metrics._internal import LAYOUT, learns_from_pairs, stated, steps_of
from ..restoration._internal import filled_images, moves, spun, summed_over_moves
from ._base import ImageToImage, holds_images, stacks_of, with_parameters
from ._coefficients import CoefficientStep, CoefficientThreshold
from ._layout import Layout
from ._stages import Stages, fast_path, has_fast_path
from ._tiled import TiledTransformer
from ._transformers import DCTTransformer, OrbitTransformer

_DEFAULT_TILE = 8
# A step with no other fitted attribute has learnt nothing that ties it to one size.
_SHAPES = {f"{x}_" for x in (*LAYOUT, "columns", "n_features_in", "feature_names_in")}


def _unfitted(estimator: Any, name: str, default: Any) -> Any:
    if estimator is None:
        return default
    if isinstance(estimator, str) and estimator == "passthrough":
        return FunctionTransformer()
    if isinstance(estimator, type):
        fix = f"{estimator.__name__}()"
    elif hasattr(estimator, "fit"):
        return clone(estimator, safe=False)  # which copies a plain class
    elif callable(estimator):
        fix = "FunctionTransformer(...)"
    else:
        fix = f"CoefficientThreshold({estimator!r})" if name == "step" else default
    raise TypeError(
        f"{name} must be an estimator, got {estimator!r}. Pass {name}={fix}."
    )


def _suits_any_size(step: Any) -> bool:
    """Return whether a fitted step may be fitted again, to images of another size."""
    if isinstance(step, TiledTransformer | CoefficientStep):
        return not learns_from_pairs(step)
    parameters = set(step.get_params()) if hasattr(step, "get_params") else set()
    learnt = {name for name in vars(step) if name[0] != "_"} - parameters - _SHAPES
    return not learnt and not learns_from_pairs(step)


@with_parameters
class TransformDomainFilter(ImageToImage):
    """Transform each image, change its coefficients, and transform it back.

    With no argument it denoises. NaN marks missing samples: mirror images of the others
    stand in for them, and they come back as NaN. `image_shape`, `lattice` and
    `channel_axis` may be given to the filter or to its transformer.

    Parameters
    ----------
    transformer : estimator, optional
        Any with an ``inverse_transform``, PCA too; it is given flat rows. By default
        the one that denoises best: the DCT in tiles of 8, which on a point set is the
        group ``"A1xA1"``; on a simplex, its own transform.
    step : estimator or "passthrough", optional
        What is done to the coefficients; by default ``CoefficientThreshold("auto")``.
        If its ``fit`` takes ``columns``, it gets the transformer's ``columns_``. If it
        requires y, it gets the coefficients of the clean images; a regressor serves
        through ``predict``. See :doc:`/own-steps`.
    shifts : int, default 1
        Take the mean over ``shifts × shifts`` moves of the image, spread evenly across
        a tile, or one step apart if there are no tiles. This cycle spinning [1]_ hides
        the tiles' seams. Nothing wraps round: the border reflects.
    %(n_jobs)s %(shape)s

    Attributes
    ----------
    transformer_, step_ : estimator
        The fitted clones; if the images differ in size, those of the first size.
    %(fitted)s

    References
    ----------
    .. [1] A. K. Fletcher, K. Ramchandran and V. K. Goyal, "Wavelet denoising by
       recursive cycle spinning", International Conference on Image Processing, 2002.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import TransformDomainFilter
    >>> noise = np.random.default_rng(0).normal(0, 1, (2, 64, 64))
    >>> denoised = TransformDomainFilter(shifts=4, lattice="odd-r").fit_transform(noise)
    >>> denoised.shape, bool(denoised.std() < 0.3)
    ((2, 64, 64), True)
    """

    transformer: Any = None
    step: Any = None
    _: KW_ONLY
    shifts: int = 1
    n_jobs: int | None = None

    def set_params(self, **params: Any) -> Self:
        """Set parameters; nested ones such as ``step__rule`` reach the defaults too."""
        nested = {key: params.pop(key) for key in list(params) if "__" in key}
        super().set_params(**params)
        names = {key.partition("__")[0] for key in nested}
        if "transformer" in names and self.transformer is None:
            self.transformer = self._default_transformer()
        if "step" in names and self.step is None:
            self.step = CoefficientThreshold(None if "step__keep" in nested else "auto")
        return super().set_params(**nested)

    def _default_transformer(self) -> TiledTransformer:
        if sample_ndim(self.lattice) == 2:
            return DCTTransformer(tile_size=_DEFAULT_TILE)
        lattice = resolve(self.lattice, (len(self.lattice),))  # type: ignore[arg-type]
        if lattice.grid is not None:
            return OrbitTransformer(norm="white")
        group = "A1" if lattice.rank == 1 else "A1xA1"
        return OrbitTransformer(group, tile_size=_DEFAULT_TILE, norm="white")

    @property
    def _layout(self) -> Layout:
        """The filter's own description of an image, completed by its transformer's."""
        steps, merged = steps_of(self.transformer), []
        first = next((x for x in steps if any(hasattr(x, y) for y in LAYOUT)), None)
        for name in LAYOUT:
            outer, inner = getattr(self, name), getattr(first, name, None)
            is_plain = all(isinstance(x, int | str | tuple) for x in (outer, inner))
            if is_plain and outer != inner:
                raise ValueError(
                    f"{name} is {outer!r} for the filter, but {inner!r} for its "
                    "transformer. Give it once."
                )
            merged.append(inner if outer is None else outer)
        return Layout(*merged)

    def _refuse_oversize(self, shape: tuple[int, ...]) -> None:
        steps = steps_of(self.transformer)
        if not steps or any(isinstance(x, TiledTransformer) for x in steps):
            self._layout.refuse_oversize(shape)

    def _filled(self, images: Array) -> Array:
        return filled_images(images, resolve(self.lattice_, images.shape[2:]))

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit the transformer to the images, and the step to their coefficients.

        Parameters
        ----------
        X : array_like of shape (n, features) or (n, H, W[, C])
            The images, as flat rows, a stack or a list, which may hold unequal sizes.
        y : array_like, optional
            The clean images, in the shape of `X`. Only a step or a transformer that
            requires y is given them.

        Returns
        -------
        self
        """
        check_integer(self.shifts, "shifts", 1)
        images, clean = self._fit_shape(X), None
        has_pairs = any(map(learns_from_pairs, (self.transformer, self.step)))
        if has_pairs and holds_images(y):
            clean = [target for _, target in self._pairs(X, y)]
        by_shape: dict[tuple[int, ...], list[int]] = {}
        for number, image in enumerate(images):
            by_shape.setdefault(image.shape, []).append(number)

        def stack(items: Any, numbers: list[int]) -> Array:
            if not isinstance(items, np.ndarray):
                items = np.array([items[i] for i in numbers])
            return self._filled(items)

        self._fitted = {}  # plain pairs, so that pickles name no private class
        for shape, numbers in by_shape.items():
            targets = None if clean is None else stack(clean, numbers)
            stages = self._fit_stages(stack(images, numbers), targets, y)
            self._fitted[shape] = stages.transformer, stages.step
        self.transformer_, self.step_ = self._fitted[images[0].shape]
        lattices = (getattr(x, "lattice_", None) for x in steps_of(self.transformer_))
        if self.lattice_ is None:  # a transformer may know what no parameter says
            self.lattice_ = next((x for x in lattices if isinstance(x, str)), None)
        return self

    def _fit_stages(
        self, images: Array, clean: Array | None = None, y: Any = None
    ) -> Stages:
        default = self._default_transformer()
        transformer = _unfitted(self.transformer, "transformer", default)
        step = _unfitted(self.step, "step", CoefficientThreshold("auto"))
        if not hasattr(transformer, "inverse_transform"):
            raise TypeError(
                "transformer must have an inverse_transform, which "
                f"{type(transformer).__name__} lacks."
            )
        shape = self._layout.shape_of(images, self.image_shape_)
        stages = Stages(transformer, step, self._layout, shape)
        stages.fit(images, clean, y)
        return stages

    def _stages_for(self, images: Array) -> Stages:
        """Return the stages for this size; new ones, unless they are tied to a size."""
        shape = self._layout.shape_of(images, self.image_shape_)
        if images.shape[1:] in self._fitted:
            transformer, step = self._fitted[images.shape[1:]]
            return Stages(transformer, step, self._layout, shape)
        old = steps_of(self.transformer_) + steps_of(self.step_)
        if tied := [type(x).__name__ for x in old if not _suits_any_size(x)]:
            raise ValueError(
                f"X holds images of shape {shape}, but {tied[0]} was fitted on shape "
                f"{self.image_shape_}."
            )
        stages = self._fit_stages(images[:1])
        for new, fitted in zip(steps_of(stages.transformer), old, strict=False):
            if hasattr(fitted, "channel_components_"):
                new.channel_components_ = fitted.channel_components_
        return stages

    def _moves(self, stages: Stages, images: Array) -> tuple[Lattice, Array]:
        """Return the lattice that the tiles lie on, and the steps of each move."""
        name = stated(stages.tiled, "lattice", self.lattice_)
        lattice = resolve(name, images.shape[2:])
        tile = check_tile_size(getattr(stages.tiled, "tile_size", None))
        return lattice, moves(lattice, tile, self.shifts)

    def _apply(self, images: Array) -> Array:
        filled = self._filled(images)
        stages, workers = self._stages_for(filled), effective_n_jobs(self.n_jobs)
        lattice, steps = self._moves(stages, images)
        if has_fast_path(stages, lattice):
            result = fast_path(stages, filled, lattice, steps, workers)
        else:
            result = spun(stages.filter, filled, lattice, steps, workers)
        if filled is not images:
            result[np.isnan(images)] = np.nan
        return result

    def _summed_over_moves(self, X: Any, count: Callable[..., Array]) -> Array:
        totals = []
        for images in (self._images(stack)[0] for stack in stacks_of(X)):
            filled = self._filled(images)
            stages = self._stages_for(filled)
            exists = None if filled is images else ~np.isnan(images)
            task, (lattice, steps) = partial(count, stages), self._moves(stages, images)
            totals.append(summed_over_moves(task, filled, exists, lattice, steps))
        return np.concatenate(totals)

    @available_if(lambda self: any(hasattr(x, "bits") for x in steps_of(self.step)))
    def bits(self, X: ArrayLike) -> Array:
        """Return the entropy of each image's coefficients, if the step is a quantizer.

        With `shifts`, the bits of all moves add up. Tiles in which every sample is
        missing cost nothing.
        """
        return self._summed_over_moves(X, Stages.bits)

    def count_nonzero(self, X: ArrayLike) -> Array:
        """Count each image's coefficients that the step keeps, as `bits` adds them up.

        .. versionadded:: 0.4
        """
        return self._summed_over_moves(X, Stages.count_nonzero)
