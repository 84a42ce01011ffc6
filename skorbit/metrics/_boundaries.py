"""How well edge maps find true boundaries."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._shared import (
    Array,
    as_masked,
    channels_first,
    listed_images,
    refuse_infinite,
    sample_shape,
)
from ..lattice._internal import sample_ndim
from ..morphology import dilation, erosion
from ..segmentation import find_boundaries
from ._experiment import Experiment, read_images
from ._items import reshaped, with_nan
from ._run import Run

_TOLERANCE = 2  # steps between an edge and the boundary that it finds
_THIN = 0.5  # the most of a map of boundaries that lies inside its own lines
_LEVEL = 0.05  # the most of a map of votes that lies among equal votes


def _true_boundaries(truth: Array, where: dict[str, Any]) -> Array:
    """Return flags or votes as flags if they draw lines, and else where labels meet."""
    values = np.unique(truth[where["mask"]])
    flags = (truth != 0) & where["mask"]
    is_thin = erosion(flags, **where).sum() <= _THIN * flags.sum()
    if is_thin and np.count_nonzero(values) <= 1:
        return flags
    borders = find_boundaries(np.searchsorted(values, truth), **where) & where["mask"]
    is_sparse = flags.sum() <= _THIN * where["mask"].sum()
    if is_thin and is_sparse and (flags & ~borders).sum() <= _LEVEL * flags.sum():
        return flags
    if (values != np.rint(values)).any():
        raise ValueError("y must hold flags on the boundaries, or whole-number labels.")
    return borders


def items_of_truth(y: Any) -> list[Any]:
    """Return what y holds for each image, as `true_maps` takes it."""
    y = listed_images(y)
    is_listed = isinstance(y, list | tuple) and y and not np.isscalar(y[0])
    return list(y) if is_listed else read_images(y, "y")


def true_maps(
    item: Any,
    shape: tuple[int, ...],
    lattice: Any,
    channel_axis: Any,
    valid: Any = True,
) -> tuple[Array, Array]:
    """Return an image's flags [map, ...], and the `valid` samples known in all."""
    ndim = sample_ndim(lattice)
    samples = sample_shape(shape, ndim, channel_axis)
    is_listed = isinstance(item, list | tuple) and all(
        hasattr(x, "shape") for x in item
    )
    if is_listed and len({x.shape for x in item}) != 1:
        raise ValueError(f"y must give each image one or more maps of shape {samples}.")
    maps = with_nan(as_masked(item, "y"))
    refuse_infinite(maps, "y")
    is_stack = maps.shape[1:] in (samples, (math.prod(samples),))
    if is_stack and (is_listed or maps.shape != shape):
        maps = maps.reshape(-1, 1, *samples)
    elif maps.size == math.prod(shape):  # one map, with the image's channels
        maps = channels_first(reshaped(maps, shape, "y"), ndim, channel_axis)[None]
    else:
        maps = reshaped(maps, samples, "y")[None, None]
    known = valid & ~np.isnan(maps).any(axis=(0, 1))
    if not known.any():
        return np.zeros((len(maps), *samples), bool), known
    where = {"lattice": lattice, "mask": known}
    flags = [[_true_boundaries(x, where) for x in channels] for channels in maps]
    return np.any(flags, axis=1), known


def boundary_scorer(estimator: Any, X: ArrayLike, y: ArrayLike | None = None) -> float:
    """Score an edge detector by the F-measure of its edges, for ``scoring=``.

    An edge is right if a true boundary lies within two steps, and a boundary is found
    if an edge does. They are not matched one to one, so a thick edge costs little.

    Parameters
    ----------
    estimator : fitted transformer, Pipeline or search
        It returns edge maps: flags, or strengths. Magnitudes count, and of several
        channels the greatest. Strengths get the one threshold that suits all images
        best.
    X : array_like
        The images that it is given: flat rows, a stack or a list.
    y : array_like
        For each image, flags on its boundaries, or the label of each sample's region.
        Flags that fill areas, and do not draw lines, are taken as labels.

    Returns
    -------
    float
        The harmonic mean of precision and recall, from 0 to 1, over the samples of all
        images. NaN and masked cells, in `X`, `y` or the results, are left out.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import OrbitEdgeDetector, metrics
    >>> labels = np.pad(np.ones((1, 12, 12), int), [(0, 0), (9, 9), (9, 9)])
    >>> X = 0.8 * labels
    >>> metrics.boundary_scorer(OrbitEdgeDetector().fit(X), X, labels)
    1.0
    """
    if y is None:
        raise ValueError("boundary_scorer needs y: the true boundaries, or labels.")
    run = Run(estimator, X, makes_maps=True)
    is_resized = run.glimpse(run.prepared).shapes != run.glimpse(0).shapes
    experiment = Experiment(estimator, run.input_of(run.prepared * is_resized))
    results, truths = experiment.results(run.images, True), items_of_truth(y)
    if len(truths) != len(results):
        raise ValueError(f"y must hold {len(results)} images, got {len(truths)}.")
    lattice, axis = experiment.lattice, experiment.channel_axis
    right, wrong, reached = [], [], []  # strengths of edges, and beside boundaries
    for edges, item, shape in zip(results, truths, experiment.shapes, strict=True):
        strength = np.fmax.reduce(abs(edges))
        maps, valid = true_maps(item, shape, lattice, axis, ~np.isnan(strength))
        if not valid.any():
            continue
        where, boundary = {"lattice": lattice, "mask": valid}, maps.any(axis=0)
        is_near = dilation(boundary, _TOLERANCE, **where)
        right.append(strength[is_near & valid])
        wrong.append(strength[~is_near & valid])
        reached.append(dilation(strength, _TOLERANCE, **where)[boundary])
    if not right:
        raise ValueError("There is nothing to score: every sample is missing.")
    return _best_f_measure(
        *(np.sort(np.concatenate(x)) for x in (right, wrong, reached))
    )


def _best_f_measure(right: Array, wrong: Array, reached: Array) -> float:
    """Return the greatest F-measure over all thresholds above 0, from sorted values."""
    if not len(reached):  # there are no boundaries, so only no edges are right
        return float(not wrong.any())
    thresholds = np.unique(right[right > 0])
    hits, false_alarms, recalled = (
        len(x) - np.searchsorted(x, thresholds) for x in (right, wrong, reached)
    )
    precision, recall = hits / (hits + false_alarms), recalled / len(reached)
    return float(np.max(2 * precision * recall / (precision + recall), initial=0))
