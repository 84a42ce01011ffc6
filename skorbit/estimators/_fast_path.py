"""What `Stages` does over all moves, done in one pass if both stages are our own."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._shared import Array
from .._tiling import BlockDCT, Strip, dct_strips, orbit_strips
from ..lattice._internal import Lattice
from ..restoration._internal import multiples_of, spun_in_strips, threshold_in_place
from ._coefficients import CoefficientQuantizer, CoefficientThreshold, automatic_levels
from ._stages import Stages, is_own
from ._tiled import basis_of

_MEASURED_VALUES = 2**17  # of the images whose coefficients are held at once


def has_fast_path(stages: Stages, lattice: Lattice) -> bool:
    """Return whether the tiles are small, and the step needs no order of columns."""
    transformer, step = stages.transformer, stages.step
    if not is_own(transformer, step) or lattice.parts or lattice.rank != 2:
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


def _mixed(matrix: Array, images: Array) -> Array:
    planes = images.reshape(*images.shape[:2], -1)
    return (matrix.astype(images.dtype) @ planes).reshape(images.shape)


def fast_path(
    stages: Stages, images: Array, lattice: Lattice, steps: Array, workers: int
) -> Array:
    """Return the filtered images. ``"auto"`` measures the noise before any move."""
    transformer, step = stages.transformer, stages.step
    if isinstance(basis := basis_of(transformer), BlockDCT):
        # Whole grey values can tie with a level, and then the last bit decides.
        strips = partial(dct_strips, basis, images.dtype, as_scipy=len(steps) == 1)
    else:
        strips = partial(orbit_strips, basis, images.dtype, transformer.norm)  # type: ignore[arg-type]
    if isinstance(step, CoefficientQuantizer):
        rule = partial(_rounding, step, images.dtype)
    else:
        levels = np.empty(images.shape[:2], images.dtype)
        if isinstance(step.threshold, str):
            size = _MEASURED_VALUES // images[0].size + 1
            for i in range(0, len(images), size):
                rows = stages.coefficients(images[i : i + size])
                levels[i : i + size] = automatic_levels(step, rows)
        else:
            levels[:] = step.threshold
        rule = partial(_cutting, step, levels.ravel())
    if transformer.mix_channels:
        images = _mixed(transformer.channel_components_, images)
    images = spun_in_strips(images, lattice, steps, strips, rule, workers)
    if transformer.mix_channels:
        images = _mixed(transformer.channel_components_.T, images)
    return images
