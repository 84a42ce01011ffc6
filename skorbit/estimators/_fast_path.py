"""What `Stages` does over all moves, done in one pass if both stages are our own."""

from functools import partial
from typing import Any

import numpy as np

from .._native import in_blocks
from .._shared import Array
from .._tiling import Strip
from ..lattice._internal import Lattice
from ..restoration._internal import multiples_of, spun_in_strips, threshold_in_place
from ._coefficients import CoefficientQuantizer, CoefficientThreshold, automatic_levels
from ._stages import Stages, is_own
from ._tiled import basis_of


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
    if transformer.mix_channels:
        images = _mixed(transformer.channel_components_, images)
    images = spun_in_strips(images, lattice, steps, strips, rule, workers)
    if transformer.mix_channels:
        images = _mixed(transformer.channel_components_.T, images)
    return images
