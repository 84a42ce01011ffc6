"""How many bits, or coefficients, an estimator spends."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array, is_sparse, warn
from ._experiment import Experiment, listed_items
from ._run import Run
from ._steps import has_inverse, knows_images


def _last_with(run: Run, *methods: str) -> int | None:
    """Return the number of the last step that has one of these methods."""
    found = (i for i, x in enumerate(run.steps) for m in methods if hasattr(x, m))
    return max(found, default=None)


def coder_and_input(run: Run) -> tuple[Any, Any]:
    """Return the last step that counts bits, and what it is to code.

    What later steps set to 0, as a threshold does, need not be sent.
    """
    if (last := _last_with(run, "bits", "sizes")) is None:
        raise ValueError(
            "rate_scorer needs a CoefficientQuantizer, an OrbitCompressor or another "
            f"step with a bits method; got {run.steps!r}."
        )
    coder, values = run.steps[last], run.input_of(last)
    for number in () if knows_images(coder) else range(last + 1, len(run.steps)):
        before, after = (np.asarray(run.input_of(number + i)) for i in (0, 1))
        is_reshaped = after.shape != before.shape
        if is_reshaped or (np.sign(after) != np.sign(before))[after != 0].any():
            if has_inverse(step := run.steps[number]):
                warn(
                    f"{type(step).__name__} transforms the rounded values again, which "
                    "the rate leaves out. Put the quantizer last."
                )
            break
        values = np.where((after == 0) & (before != 0), 0, values)
    return coder, values


def _per_sample(amounts: Array, estimator: Any, run: Run) -> float:
    """Return minus the mean over the images of an amount for each sample."""
    images = Experiment(estimator, run.input_of(run.resized())).images
    counts = np.array([np.sum(~np.isnan(x).all(axis=0)) for x in images])
    if not counts.any():
        raise ValueError("There is nothing to score: every sample is missing.")
    return -float(np.mean(np.asarray(amounts)[counts > 0] / counts[counts > 0]))


def rate_scorer(estimator: Any, X: ArrayLike, y: Any = None) -> float:
    """Score a compressor by minus its bits per sample, for ``scoring=``.

    Parameters
    ----------
    estimator : fitted transformer, Pipeline or search
        It holds a `skorbit.CoefficientQuantizer`, whose entropy counts, or a
        `skorbit.OrbitCompressor`, whose files do. A step of yours needs a method
        ``bits(X)``. Of several, the last counts. Coefficients that a later step sets
        to 0 are coded as 0.
    X : array_like
        The images that it is given: flat rows, a stack or a list.
    y : ignored
        Present for searches.

    Returns
    -------
    float
        Minus the mean over the images. As in bits per pixel, all the channels of one
        place are one sample. Missing samples are not counted.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skorbit import CoefficientQuantizer, DCTTransformer, metrics
    >>> X = [[[1, 2], [1, 2]]]
    >>> coder = make_pipeline(DCTTransformer(), CoefficientQuantizer()).fit(X)
    >>> metrics.rate_scorer(coder, X)
    -1.5
    """
    run = Run(estimator, X)
    coder, values = coder_and_input(run)
    bits = coder.bits(values) if hasattr(coder, "bits") else 8 * coder.sizes(values)
    return _per_sample(bits, estimator, run)


def sparsity_scorer(estimator: Any, X: ArrayLike, y: Any = None) -> float:
    """Score a transform by minus its coefficients that are not 0, for each sample.

    A transform that pads has more coefficients than samples, so the same share of them
    is more numbers. This score compares transforms at equal counts.

    .. versionadded:: 0.4

    Parameters
    ----------
    estimator : fitted transformer, Pipeline or search
        It returns coefficients, or holds a `skorbit.TransformDomainFilter`.
    X, y
        As in `rate_scorer`.

    Returns
    -------
    float
        Minus the mean over the images, with samples counted as in `rate_scorer`.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skorbit import CoefficientThreshold, DCTTransformer, metrics
    >>> X = [[[1, 2], [1, 2]]]
    >>> model = make_pipeline(DCTTransformer(), CoefficientThreshold(keep=1)).fit(X)
    >>> metrics.sparsity_scorer(model, X)
    -0.25
    """
    run = Run(estimator, X)
    if (last := _last_with(run, "count_nonzero")) is not None:
        counts = run.steps[last].count_nonzero(run.input_of(last))
        return _per_sample(counts, estimator, run)
    images, last = run.glimpse(run.prepared), len(run.steps)
    if not run.undone:  # then later steps may have gone back to images themselves
        stages = range(last, run.prepared, -1)
        last = next((i for i in stages if not run.glimpse(i).resembles(images)), last)
    if last and knows_images(step := run.steps[last - 1]) and not has_inverse(step):
        raise ValueError(
            f"sparsity_scorer counts coefficients, but {type(step).__name__} is no "
            "transform. Use a transformer, or a TransformDomainFilter."
        )
    values = run.input_of(last)
    items = listed_items(values.toarray() if is_sparse(values) else values)
    return _per_sample(np.array(list(map(np.count_nonzero, items))), estimator, run)
