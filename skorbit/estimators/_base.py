"""The base classes of all estimators: reading rows, stacks and lists as images."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import chain, zip_longest
from typing import Any, Self, TypeAlias, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._shared import (
    Array,
    ChannelAxis,
    as_float,
    carried_mask,
    channel_shape,
    is_sparse,
    listed_images,
    refuse_infinite,
    refuse_masked,
    refuse_non_array,
    refuse_nonfinite,
    unequal_shapes,
)
from ..lattice._internal import LatticeLike, sample_ndim
from ._layout import Layout

T = TypeVar("T")
_BLOCK_VALUES = 2**17  # of the images that are converted together
_ALWAYS_ALLOWED = 2**24  # values in one image: every size limit lies above this

# Images with their channels first: a stack, or a list if they differ in size.
Images: TypeAlias = Array | Sequence[Array]


@dataclass_transform(eq_default=False)
def with_parameters(estimator: type[T]) -> type[T]:
    """Give a class the ``__init__`` that stores its annotated public attributes.

    Those of its bases follow, unless it fixes their values. The defaults also serve
    older pickles that lack them. The class does not become a dataclass, since dask
    would then cache by its parameters and ignore what it learnt.
    """
    types = inspect.get_annotations(estimator)
    for base in estimator.__mro__[1:]:
        if issubclass(base, StackTransformer):
            inherited, known = inspect.get_annotations(base), {*types, *vars(estimator)}
            types |= {name: x for name, x in inherited.items() if name not in known}
    public = {name: x for name, x in types.items() if name == "_" or name[0] != "_"}
    body = {name: getattr(estimator, name) for name in public.keys() - {"_"}}
    body |= {"__annotations__": public, "__module__": vars(estimator)["__module__"]}
    twin: Any = dataclass(type(estimator.__name__, (), body))
    estimator.__init__ = twin.__init__  # type: ignore[method-assign]
    return estimator


class StackTransformer(TransformerMixin, BaseEstimator):
    """A transformer of flat rows, or of a stack of arrays."""

    _allows_nan = False

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self._allows_nan
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _rows(self, X: Any, *, reset: bool) -> tuple[Array, tuple[int, ...]]:
        """Return X as flat rows of floats, and the shape of one of its items."""
        X = self._as_array(X)
        shape = tuple(X.shape[1:])
        if reset and math.prod(shape) > _ALWAYS_ALLOWED:
            self._refuse_oversize(shape)
        is_resized = len(shape) > 1 and not reset and shape != self._expected_shape()
        if is_resized:
            self._check_other_shape(len(X), shape)
        if len(shape) > 1:
            X = np.reshape(X, (X.shape[0], math.prod(shape)))
        if is_resized:
            rows = check_array(X, ensure_all_finite=False, input_name="X")
        elif len(shape) > 1 and not reset and X.size and X.dtype.kind == "f":
            rows = X  # scikit-learn has nothing to check, and takes long over it
        else:
            rows = validate_data(self, X, reset=reset, ensure_all_finite=False)
        rows = as_float(rows, "X")
        (refuse_infinite if self._allows_nan else refuse_nonfinite)(rows, "X")
        if reset:
            self._fitted_shape = shape
        return rows, shape

    def _as_array(self, X: Any) -> Any:
        """Return an array with NaN in masked cells, or a table with its names."""
        if is_sparse(X):  # which scikit-learn refuses in its own words
            return X
        if shapes := unequal_shapes(X := listed_images(X)):
            raise ValueError(
                f"X holds images of shapes {shapes[0]} and {shapes[1]}, but "
                f"{type(self).__name__} needs one shape, to give each the same "
                "columns. Crop or pad them, or use it inside a TransformDomainFilter."
            )
        refuse_non_array(X, "X")
        if not self._allows_nan:
            refuse_masked(X, "X")
        elif (hidden := carried_mask(X)) is not None:
            return np.where(hidden, np.nan, as_float(X, "X"))
        return X if hasattr(X, "columns") else np.asarray(X)

    def _refuse_oversize(self, shape: tuple[int, ...]) -> None:
        """Raise if images of this shape are over a limit, before they are converted."""

    def _expected_shape(self) -> tuple[int, ...]:
        return self._fitted_shape

    def _check_other_shape(self, count: int, shape: tuple[int, ...]) -> None:
        """Raise unless a stack of this shape, which is not the fitted one, will do."""
        raise ValueError(
            f"X holds images of shape {shape}, but {type(self).__name__} was "
            f"fitted on shape {self._expected_shape()}."
        )


@with_parameters
class ImageTransformer(StackTransformer):
    """A transformer that knows the shape, lattice and channels of its images."""

    _: KW_ONLY
    image_shape: tuple[int, ...] | None = None
    lattice: LatticeLike = None
    channel_axis: ChannelAxis = None

    @property
    def _layout(self) -> Layout:
        return Layout(self.image_shape, self.lattice, self.channel_axis)

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check the parameters and learn from the images.

        Parameters
        ----------
        X : array_like of shape (n, features) or (n, H, W[, C])
            The images, as flat rows, a stack or a list. Estimators that return images
            also take a list of unequal sizes.
        y : ignored
            Present for Pipelines.

        Returns
        -------
        self
        """
        self._fit(self._fit_shape(X))
        return self

    def _fit_shape(self, X: Any) -> Images:
        """Note the shape of the images, and return them with their channels first."""
        rows, shape = self._rows(X, reset=True)
        self.image_shape_ = self._layout.shape_in(shape)
        _, self.lattice_, self.channel_axis_ = self._layout
        self._layout.warn_if_misread(len(rows), shape)
        return self._layout.channels_first(rows, self.image_shape_)

    def _fit(self, images: Any) -> None:
        raise NotImplementedError

    def _expected_shape(self) -> tuple[int, ...]:
        return self.image_shape_

    def _images(self, X: Any) -> tuple[Array, Callable[[Array], Array]]:
        """Return X as (n, channels, *samples), and the way back to its shape."""
        check_is_fitted(self)
        (rows, x_shape), layout = self._rows(X, reset=False), self._layout
        shape = x_shape if len(x_shape) > 1 else self.image_shape_

        def restore(images: Array) -> Array:
            return layout.channels_back(images, shape).reshape(len(images), *x_shape)

        return layout.channels_first(rows, shape), restore


def stacks_of(X: Any) -> list[Any]:
    """Return X as one stack or, if its images differ in size, as a stack for each."""
    X = listed_images(X)
    return [[image] for image in X] if unequal_shapes(X) else [X]


def holds_images(y: Any) -> bool:
    """Return whether y has an image for each item of X, and not a label or nothing."""
    y = listed_images(y)
    if isinstance(y, list | tuple):
        return bool(y) and not np.isscalar(y[0])
    return np.asarray(y).ndim > 1


def _few_at_a_time(X: Any) -> Iterator[Any]:
    """Cut a stack or a list of images into short ones; flat rows stay together."""
    X = listed_images(X)
    if (isinstance(X, list | tuple) and X and np.ndim(X[0]) > 1) or unequal_shapes(X):
        return ([image] for image in X)
    if isinstance(X, np.ndarray) and X.ndim > 2 and X.size:
        size = _BLOCK_VALUES // X[0].size + 1
        return (X[i : i + size] for i in range(0, len(X), size))
    return iter([X])


class ImageToImage(OneToOneFeatureMixin, ImageTransformer):
    """A transformer that returns images in the shape that it was given."""

    _allows_nan = True

    def _fit_shape(self, X: Any) -> Images:
        first, *others = stacks_of(X)
        images = super()._fit_shape(first)
        if not others:
            return images
        return [images[0], *(self._images(stack)[0][0] for stack in others)]

    def _fit_shape_of_first(self, X: Any) -> None:
        """Note the shape of the images, without converting a whole stack or list."""
        self._fit_shape(next(_few_at_a_time(X)))

    def _batches(self, X: Any) -> Iterator[Array]:
        """Yield a few images at a time, with their channels first."""
        return (self._images(few)[0] for few in _few_at_a_time(X))

    def _pairs(self, X: Any, y: Any) -> Iterator[tuple[Array, Array]]:
        """Yield each image of X with that of y, both with their channels first."""
        images = (chain.from_iterable(self._batches(x)) for x in (X, y))
        for pair in zip_longest(*images):
            if np.shape(pair[0]) != np.shape(pair[1]):
                raise ValueError(
                    "y must hold one clean image for each of X, in its shape."
                )
            yield pair

    def _fit(self, images: Images) -> None:
        self._apply(images[0][None])  # so that bad parameters fail in fit

    def _check_other_shape(self, count: int, shape: tuple[int, ...]) -> None:
        """Take any height and width, unless the parameters fix them."""
        layout, fitted = self._layout, self.image_shape_
        is_free = layout.image_shape is None and sample_ndim(layout.lattice) == 2
        axis = layout.channel_axis
        if not is_free or len(shape) != len(fitted):
            super()._check_other_shape(count, shape)
        if channel_shape(shape, axis) != channel_shape(fitted, axis):
            super()._check_other_shape(count, shape)
        self._refuse_oversize(shape)
        layout.warn_if_misread(count, shape)

    def transform(self, X: ArrayLike) -> Any:
        """Process each image.

        Parameters
        ----------
        X : array_like of shape (n, features) or (n, H, W[, C])
            Flat rows of the fitted shape; or a stack or list of images of any size,
            with the fitted channels.

        Returns
        -------
        ndarray or list of ndarray
            The results, in the shape of `X`: a list if the images differ in size.
            Values are never rescaled.
        """
        results = [self._transform_stack(stack) for stack in stacks_of(X)]
        return results[0] if len(results) == 1 else [stack[0] for stack in results]

    def _transform_stack(self, X: Any) -> Array:
        images, restore = self._images(X)
        return restore(self._apply(images))

    def _apply(self, images: Array) -> Array:
        raise NotImplementedError
