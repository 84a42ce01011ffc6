"""How well edge maps find true boundaries."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array
from ..morphology import dilation, erosion
from ..segmentation import find_boundaries
from ._experiment import Experiment, read_images
from ._run import Run

_TOLERANCE = 2  # steps between an edge and the boundary that it finds
_THIN = 0.5  # the most of a map of boundaries that lies inside its own lines


def _true_boundaries(truth: Array, where: dict[str, Any]) -> Array:
    """Return flags as they are if they draw lines, and else where labels meet."""
    values = np.unique(truth[where["mask"]])
    flags = (truth != 0) & where["mask"]
    is_binary = np.count_nonzero(values) <= 1
    if is_binary and erosion(flags, **where).sum() <= _THIN * flags.sum():
        return flags
    if (values != np.rint(values)).any():
        raise ValueError("y must hold flags on the boundaries, or whole-number labels.")
    return find_boundaries(np.searchsorted(values, truth), **where)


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
    truths = experiment.planes(read_images(y, "y"), "y", any_channels=True)
    right, wrong, reached = [], [], []  # strengths of edges, and beside boundaries
    for edges, truth in zip(experiment.results(run.images, True), truths, strict=True):
        strength = np.fmax.reduce(abs(edges))
        valid = ~np.isnan(strength) & ~np.isnan(truth).any(axis=0)
        if not valid.any():
            continue
        where = {"lattice": experiment.lattice, "mask": valid}
        boundary = np.any([_true_boundaries(x, where) for x in truth], axis=0) & valid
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
