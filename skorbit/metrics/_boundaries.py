"""How well edge maps find true boundaries."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from .._shared import (
    Array,
    as_masked,
    channels_first,
    check_number,
    listed_images,
    refuse_infinite,
    sample_shape,
)
from ..lattice._internal import resolve, sample_ndim, steps_within, table_matrix
from ..morphology import dilation, erosion
from ..morphology._internal import thinned
from ..segmentation import find_boundaries
from ._experiment import Experiment, read_images, reshaped, with_nan
from ._run import Run

_THIN = 0.5  # the most of a map of boundaries that lies inside its own lines
_LEVEL = 0.05  # the most of a map of votes that lies among equal votes
_UNMATCHED = 100  # what a boundary without an edge costs, in tolerances, as in BSDS
_MAX_PAIRS = 2**26  # of true samples and the places that are near them
_LEVELS = 256  # thresholds to search among
_BATCH = 300  # true samples in a call of the solver, whose time grows as their square
_UNITS = 16  # of cost in a step: the solver is quicker on whole numbers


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
    item: Any, shape: tuple[int, ...], lattice: Any, channel_axis: Any, valid: Any
) -> tuple[Array, Array]:
    """Return an image's flags [map, ...], and the `valid` samples known in all."""
    ndim = sample_ndim(lattice)
    samples = sample_shape(shape, ndim, channel_axis)
    is_listed = isinstance(item, list | tuple)
    is_listed = is_listed and all(hasattr(x, "shape") for x in item)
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


def boundary_scorer(
    estimator: Any,
    X: ArrayLike,
    y: Any = None,
    *,
    tolerance: float = 2,
    one_to_one: bool = False,
) -> float:
    """Score an edge detector by the F-measure of its edges, for ``scoring=``.

    Parameters
    ----------
    estimator : fitted transformer, Pipeline or search
        It returns edge maps: flags, or strengths. Magnitudes count, and of several
        channels the greatest. Strengths get the one threshold that suits all images
        best.
    X : array_like
        The images that it is given: flat rows, a stack or a list.
    y : array_like
        For each image a map, or a list of maps: flags or votes on its boundaries, or
        the label of each sample's region. Flags that fill areas are taken as labels.
        An edge may find a boundary in any map, and recall adds up over the maps.
    tolerance : float, default 2
        The most steps between an edge and a boundary that it finds.

        .. versionadded:: 0.4
    one_to_one : bool, default False
        Thin edges and boundaries, and match each at most once in each map, as BSDS
        does. The threshold is then searched for, from coarse to fine.

        .. versionadded:: 0.4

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
    tolerance = check_number(tolerance, "tolerance", 0)
    run = Run(estimator, X, makes_maps=True)
    is_resized = run.glimpse(run.prepared).shapes != run.glimpse(0).shapes
    experiment = Experiment(estimator, run.input_of(run.prepared * is_resized))
    results, truths = experiment.results(run.images, True), items_of_truth(y)
    if len(truths) != len(results):
        raise ValueError(f"y must hold {len(results)} images, got {len(truths)}.")
    lattice, axis = experiment.lattice, experiment.channel_axis
    images = []
    for edges, item, shape in zip(results, truths, experiment.shapes, strict=True):
        strength = np.fmax.reduce(abs(edges))
        maps, valid = true_maps(item, shape, lattice, axis, ~np.isnan(strength))
        if valid.any():
            images.append((np.where(valid, strength, 0), maps))
    if not images:
        raise ValueError("There is nothing to score: every sample is missing.")
    if not any(maps.any() for _, maps in images):  # then only no edges are right
        return float(not any(strength.any() for strength, _ in images))
    return (_matched_f if one_to_one else _nearby_f)(images, lattice, tolerance)


def _nearby_f(images: list[Any], lattice: Any, tolerance: float) -> float:
    """Return the greatest F-measure over all thresholds above 0."""
    parts = []  # strengths of right edges, of wrong ones, and beside boundaries
    for strength, maps in images:
        is_near = dilation(maps.any(axis=0), tolerance, lattice=lattice)
        best = dilation(strength, tolerance, lattice=lattice)
        parts.append((strength[is_near], strength[~is_near], best[maps.nonzero()[1:]]))
    right, wrong, reached = (np.sort(np.hstack(x)) for x in zip(*parts, strict=True))
    thresholds = np.unique(right[right > 0])
    hits, false_alarms, recalled = (
        len(x) - np.searchsorted(x, thresholds) for x in (right, wrong, reached)
    )
    precision, recall = hits / (hits + false_alarms), recalled / len(reached)
    return float(np.max(2 * precision * recall / (precision + recall), initial=0))


def _partners(lattice: Any, edges: Array, truth: Array, tolerance: float) -> Array:
    """Return the edges that are matched: as many as can be, and then the nearest."""
    steps = np.vstack([(0, 0), steps_within(lattice, tolerance)])
    if truth.sum() * len(steps) > _MAX_PAIRS:
        raise ValueError("Too many pairs to match. Use a smaller tolerance or image.")
    table = lattice.neighbours(steps, np.flatnonzero(truth))
    costs = np.rint(1 + _UNITS * np.linalg.norm(steps @ lattice.regular_basis, axis=1))
    links = table_matrix(table, costs, lattice.size)[:, edges]
    spares = _UNMATCHED * costs.max() * sparse.eye_array(len(table), format="csr")
    graph, chosen = sparse.hstack([links, spares]), np.empty(len(table), int)
    # Samples that compete for an edge are solved together.
    rivals = csgraph.connected_components(links @ links.T)[1]
    batches = np.bincount(rivals).cumsum()[rivals] // _BATCH
    for batch in np.unique(batches):
        part = graph[rows := np.flatnonzero(batches == batch)]
        used = np.unique(part.indices)
        _, columns = csgraph.min_weight_full_bipartite_matching(part[:, used])
        chosen[rows] = used[columns]
    return chosen[chosen < len(edges)]


def _matched_f(images: list[Any], lattice: Any, tolerance: float) -> float:
    """Return the greatest F-measure that a search finds, with edges matched once."""
    cases = []
    for strength, maps in images:
        if (on := resolve(lattice, strength.shape)).rank != 2:
            raise ValueError("one_to_one needs a planar lattice. Leave it False.")
        cases.append((on, strength, [thinned(on, x) for x in maps]))
    values = np.sort(np.concatenate([x[x > 0] for x, _ in images]))
    if not len(values):
        return 0.0
    levels = np.unique(values[-np.geomspace(1, len(values), _LEVELS).astype(int)])

    @functools.cache
    def score(level: int) -> float:
        counts = np.zeros(4)
        for on, strength, maps in cases:
            edges = np.flatnonzero(thinned(on, strength >= levels[level]))
            found = np.hstack([_partners(on, edges, x, tolerance) for x in maps])
            counts += len(np.unique(found)), len(edges), len(found), np.sum(maps)
        precision, recall = counts[::2] / counts[1::2]
        return float(recall and 2 * precision * recall / (precision + recall))

    best, step = len(levels) // 2, len(levels) // 2 + 1
    while step > 1:
        step = math.ceil(step / 2)
        tries = np.clip([best - step, best, best + step], 0, len(levels) - 1)
        best = max(tries, key=score)
    return score(best)
