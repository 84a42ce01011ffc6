"""A transformer and a step fitted to one shape.

`Stages` uses them by their methods alone. If both are our own, `fast_path` does the
same for all moves in one pass.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context

from .._native import in_blocks
from .._shared import Array, all_finite, warn
from .._tiling import Strip
from ..lattice._internal import Lattice, sample_ndim
from ..metrics._internal import (
    LAYOUT,
    Run,
    coder_and_input,
    fit_step,
    has_inverse,
    names_columns,
    parameters_of,
    stated,
    steps_of,
)
from ..restoration._internal import multiples_of, spun_in_strips, threshold_in_place
from ._coefficients import CoefficientQuantizer, CoefficientThreshold, automatic_levels
from ._layout import Layout
from ._tiled import basis_of, mixed
from ._transformers import OWN_CLASSES

# Tables with a name for each coefficient would only cost time here.
_as_arrays = partial(config_context, transform_output="default")


def _is_own(transformer: Any, step: Any) -> bool:
    """Return whether both are our own classes, with no method overridden."""
    return (
        type(transformer) in OWN_CLASSES
        and type(step) in (CoefficientThreshold, CoefficientQuantizer)
        and not any(map(callable, [*vars(transformer).values(), *vars(step).values()]))
    )


class Stages(NamedTuple):
    """The two estimators and the images that they take, which have channels first."""

    transformer: Any
    step: Any
    layout: Layout
    shape: tuple[int, ...]

    @property
    def tiled(self) -> Any:
        """The last part of the transformer that names its columns, or None."""
        return next(filter(names_columns, steps_of(self.transformer)[::-1]), None)

    def rows(self, images: Array) -> Array:
        """Return images as the flat rows that the transformer is given."""
        return self.layout.channels_back(images, self.shape).reshape(len(images), -1)

    def coefficients(self, images: Array) -> Any:
        """Return what the step is given."""
        with _as_arrays():
            return self.transformer.transform(self.rows(images))

    def columns(self, coefficients: Any) -> dict[str, Array] | None:
        """Return the table of these coefficients' columns, if there is one."""
        table = {} if self.tiled is None else self.tiled.columns_
        fits = any(len(table[name]) == np.shape(coefficients)[1] for name in table)
        return table if fits else None

    def fit(self, images: Array, clean: Array | None, labels: Any) -> None:
        """Fit both. What learns from pairs gets `clean` images, or else `labels`."""
        settings = dict(zip(LAYOUT, (self.shape, *self.layout[1:]), strict=True))
        for name in getattr(self.transformer, "get_params", dict)():
            if (setting := name.rpartition("__")[2]) in settings:
                self.transformer.set_params(**{name: settings[setting]})
        with _as_arrays():
            if _is_own(self.transformer, self.step):
                self._fit_own(images)
            else:
                y = labels if clean is None else self.rows(clean)
                fit_step(self.transformer, self.rows(images), y)
                X = self.coefficients(images)
                y = labels if clean is None else self.coefficients(clean)
                fit_step(self.step, X, y, self.columns(X))
                self._warn_of_a_scaler(X[:1])
        lattice = stated(self.tiled, "lattice", self.layout.lattice)
        if sample_ndim(lattice) > sample_ndim(self.layout.lattice):
            name = type(self.tiled).__name__
            raise ValueError(f"{name} takes arrays, not a list of positions.")
        levels = (getattr(x, "threshold", None) for x in steps_of(self.step))
        is_auto = any(isinstance(level, str) for level in levels)
        if is_auto and getattr(self.tiled, "norm", None) == "forward":
            warn(
                "threshold='auto' needs the same noise in all columns, which "
                "norm='forward' does not give. Pass norm='white'."
            )

    def _fit_own(self, images: Array) -> None:
        """Fit our own steps, which learn nothing from the values of coefficients."""
        count = None if self.transformer.mix_channels else 1
        self.transformer.fit(self.rows(images[:count]))
        zeros = np.zeros((1, self.transformer.n_components_), images.dtype)
        is_auto, table = isinstance(getattr(self.step, "threshold", None), str), None
        if is_auto or getattr(self.step, "spare_mean", False):
            basis = basis_of(self.transformer)
            table = basis.table(images.shape[1], zeros.size, labels=False)
        fit_step(self.step, zeros, None, table)

    def _changed(self, coefficients: Any) -> Any:
        """Return the step's result, with transforms before its last part undone."""
        parts = steps_of(self.step, to_run=True)
        if not hasattr(self.step, "transform"):
            return self.step.predict(coefficients)
        if not any(map(has_inverse, parts[:-1])):
            return self.step.transform(coefficients)
        return Run(self.step, coefficients, keeps_last=True).images

    def filter(self, images: Array) -> Array:
        """Return the images after the transform, the step and the inverse."""
        coefficients = self.coefficients(images)
        with _as_arrays():
            changed = np.asarray(self._changed(coefficients), images.dtype)
            if changed.shape != coefficients.shape or not all_finite(changed):
                raise ValueError(
                    f"step must return finite values of shape {coefficients.shape}, "
                    f"like its input; {type(self.step).__name__} did not."
                )
            rows = np.asarray(self.transformer.inverse_transform(changed), images.dtype)
        return self.layout.channels_first(rows, self.shape)

    def _warn_of_a_scaler(self, coefficients: Any) -> None:
        """Warn if the step ends in a transform, since that is not undone."""
        run = Run(self.step, coefficients)
        if not run.steps or not has_inverse(last := run.steps[-1]):
            return
        is_refused_later = np.shape(run.input_of(len(run.steps))) != coefficients.shape
        if not is_refused_later and len(run.steps) - 1 in run.undone:
            warn(
                f"step ends in {type(last).__name__}, whose change stays in the image "
                "though it has an inverse. To have it undone, put it before the step's "
                "last part, or into the transformer."
            )

    def _on_samples(self, coefficients: Any, exists: Array | None) -> Any:
        """Return which coefficients belong to a domain that holds a sample."""
        table = None if exists is None else self.columns(coefficients)
        if exists is None or table is None or "domain" not in table:
            return True
        flags = np.broadcast_to(exists.any(axis=1, keepdims=True), exists.shape)
        sums = abs(np.asarray(self.tiled.transform(self.rows(flags.astype(float)))))
        domains = table["domain"]
        return np.array([np.bincount(domains, row)[domains] > 0 for row in sums])

    def bits(self, images: Array, exists: Array | None) -> Array:
        """Return the bits of each image, less those of its empty domains."""
        with _as_arrays():
            coder, values = coder_and_input(Run(self.step, self.coefficients(images)))
            if "where" not in parameters_of(coder, "bits"):
                return coder.bits(values)
            return coder.bits(values, where=self._on_samples(values, exists))

    def count_nonzero(self, images: Array, exists: Array | None) -> Array:
        """Return the coefficients that the step keeps, less those of empty domains."""
        with _as_arrays():
            method = getattr(self.step, "transform", None) or self.step.predict
            kept = np.asarray(method(self.coefficients(images))) != 0
            return np.count_nonzero(kept & self._on_samples(kept, exists), axis=1)


def has_fast_path(stages: Stages, lattice: Lattice) -> bool:
    """Return whether the tiles are small, and the step needs no order of columns."""
    transformer, step = stages.transformer, stages.step
    if not _is_own(transformer, step) or lattice.parts or lattice.rank != 2:
        return False
    level = step.step if isinstance(step, CoefficientQuantizer) else step.threshold
    is_tiled = transformer.tile_size is not None and transformer.n_components is None
    return is_tiled and level is not None and np.ndim(level) == 0


def _rounding(step: CoefficientQuantizer, dtype: Any, strip: Strip, _: slice) -> Any:
    size, gains = float(step.step), np.asarray(strip.gains, dtype)  # type: ignore[arg-type]
    return lambda x: multiples_of(x / gains, size, step.dead_zone) * size * gains


def _cutting(
    step: CoefficientThreshold, levels: Array, strip: Strip, planes: slice
) -> Any:
    scale = np.broadcast_to(strip.gains, strip.samples.shape)
    if step.threshold == "auto" if step.spare_mean is None else step.spare_mean:
        scale = scale * ~strip.is_mean
    each = np.multiply.outer(levels[planes], scale, dtype=levels.dtype)
    return partial(threshold_in_place, levels=each, soft=step.rule == "soft")


def fast_path(
    stages: Stages, images: Array, lattice: Lattice, steps: Array, workers: int
) -> Array:
    """Return the filtered images. ``"auto"`` measures the noise before any move."""
    transformer, step = stages.transformer, stages.step
    # Whole grey values can tie with a level, and then the last bit decides.
    basis, exact = basis_of(transformer), len(steps) == 1
    strips = partial(basis.strips, images.dtype, transformer.norm, exact)
    if isinstance(step, CoefficientQuantizer):
        rule = partial(_rounding, step, images.dtype)
    else:

        def measure(block: Array) -> Array:
            return automatic_levels(step, stages.coefficients(block))

        levels: Any = step.threshold
        if isinstance(levels, str):
            levels = in_blocks(measure, images, images.shape[1:2])
        levels = np.full(images.shape[:2], levels, images.dtype)
        rule = partial(_cutting, step, levels.ravel())
    images = mixed(transformer, images)
    images = spun_in_strips(images, lattice, steps, strips, rule, workers)
    return mixed(transformer, images, undo=True)
