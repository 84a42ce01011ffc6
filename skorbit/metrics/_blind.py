"""How well a denoiser does, judged with no clean images."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._shared import Array
from ..filters import gaussian
from ..lattice._internal import LatticeLike
from ..restoration import estimate_sigma
from ._experiment import Experiment
from ._fidelity import decibels, peak_and_range
from ._run import Run

_ROUNDS = 16  # each hides another part of the samples
_ENOUGH_HIDDEN = 2**15  # samples over all images, after which rounds stop
_NEIGHBOUR_SIGMA = 0.6  # of the mean that stands in for a hidden sample
_NUDGE = 0.3  # in σ: enough to cross hard thresholds
_GUESS_WEIGHT = 1.25  # of its error, which shares the noise of its neighbours

Images: TypeAlias = list[Array]
Denoiser: TypeAlias = Callable[[Images], Images]


def _with_stand_ins(
    image: Array, hidden: Array, sigmas: Array, lattice: LatticeLike, rng: Any
) -> Array:
    """Replace some samples by guesses from the others, as far off as the noise was.

    A bare guess would be smoother than a sample, and so flatter an estimator that
    passes its input through. Fresh noise makes up what the guess's own error lacks.
    """
    smooth = partial(gaussian, sigma=_NEIGHBOUR_SIGMA, lattice=lattice, channel_axis=0)
    exists, result = ~np.isnan(image), image.copy()
    weights = np.maximum(smooth(1.0 * (exists & ~hidden)), np.finfo(float).tiny)
    guesses = smooth(np.where(exists & ~hidden, image, 0)) / weights
    for channel, where, guess, sigma in zip(
        result, exists & hidden, guesses, sigmas, strict=True
    ):
        if count := np.count_nonzero(where):
            guess_error = np.mean((channel - guess)[where] ** 2) - sigma**2
            lacking = np.clip(sigma**2 - _GUESS_WEIGHT * guess_error, 0, sigma**2)
            channel[where] = guess[where] + rng.normal(0, np.sqrt(lacking), count)
    return result


def _hidden_errors(
    experiment: Experiment, denoise: Denoiser, sigmas: Images, rng: Any
) -> Images:
    """Return the squared error at each sample that was hidden, and NaN elsewhere."""
    images, lattice = experiment.images, experiment.lattice
    rounds = [rng.integers(_ROUNDS, size=x.shape[1:], dtype=np.int8) for x in images]
    squares = [np.full(image.shape, np.nan) for image in images]
    size = sum(np.count_nonzero(~np.isnan(image)) for image in images)
    needed = _ROUNDS * _ENOUGH_HIDDEN // (size + 1) + 1
    for number in range(min(needed, _ROUNDS)):
        hidden = [x == number for x in rounds]
        triples = zip(images, hidden, sigmas, strict=True)
        results = denoise([_with_stand_ins(*x, lattice, rng) for x in triples])
        for i, result in enumerate(results):
            np.copyto(squares[i], (result - images[i]) ** 2, where=hidden[i])
    return squares


def _stein_errors(
    images: Images, results: Images, denoise: Denoiser, sigmas: Images, rng: Any
) -> Images:
    """Return Stein's estimate of the mean squared error in predicting a second shot."""
    probes = [
        (rng.choice([-1, 1], image.shape).T * sigma).T
        for image, sigma in zip(images, sigmas, strict=True)
    ]
    pairs = zip(images, probes, strict=True)
    responses = denoise([image + _NUDGE * probe for image, probe in pairs])
    means = []
    for i, (result, response) in enumerate(zip(results, responses, strict=True)):
        # This charges a result for following the noise of its own sample.
        optimism = 2 * probes[i] * (response - result) / _NUDGE
        squares = (result - images[i]) ** 2 + optimism
        means.append(np.nansum(squares) / max(np.sum(~np.isnan(squares)), 1))
    return means


def _varies(image: Array) -> bool:
    planes = image.reshape(len(image), -1)
    return bool((np.fmax.reduce(planes, axis=1) > np.fmin.reduce(planes, axis=1)).any())


def blind_scorer(estimator: Any, X: ArrayLike, y: Any = None) -> float:
    """Score a denoiser with no clean images, by how well it predicts hidden samples.

    A sixteenth of the samples is hidden at a time, and the estimator's values there are
    compared with the noisy ones, as in Noise2Self [1]_. That alone leans towards
    smoothing, so it is averaged with Stein's estimate of the same error. The noise must
    be independent from sample to sample. Every call hides the same samples.

    Parameters
    ----------
    estimator, X
        As in `psnr_scorer`.
    y : ignored
        Present for searches.

    Returns
    -------
    float
        The mean PSNR of the predictions, in dB. The noise counts in their error, so
        compare it only between estimators on the same images. Blank ones are left out.

    References
    ----------
    .. [1] J. Batson and L. Royer, "Noise2Self: blind denoising by self-supervision",
       International Conference on Machine Learning, 2019.

    Examples
    --------
    >>> import numpy as np
    >>> from skorbit import OrbitFilter, data, metrics
    >>> X = data.hexagon() + np.random.default_rng(0).normal(0, 0.3, (1, 64, 64))
    >>> blurs = [OrbitFilter("gaussian", sigma=x).fit(X) for x in (0.3, 1.2, 6)]
    >>> int(np.argmax([metrics.blind_scorer(blur, X) for blur in blurs]))
    1
    """
    run, rng = Run(estimator, X), np.random.default_rng(0)
    run.warn_of_doubts(None)
    # A first step that mixes samples, and keeps their units, is part of the denoiser.
    given, prepared = run.glimpse(0), run.glimpse(run.prepared)
    is_denoised = prepared.is_near(given) and not prepared.is_pointwise(given)
    first = 0 if is_denoised else run.prepared
    experiment = Experiment(estimator, run.input_of(first))
    results = experiment.results(run.images)

    def denoise(images: Images) -> Images:
        return experiment.results(run.again(first, experiment.as_input(images)))

    where: Any = {"lattice": experiment.lattice, "channel_axis": 0}
    sigmas = [np.ravel(estimate_sigma(x, **where)) for x in experiment.images]
    hidden = _hidden_errors(experiment, denoise, sigmas, rng)
    stein = _stein_errors(experiment.images, results, denoise, sigmas, rng)
    scale = 2 * peak_and_range(experiment.inputs)[0] ** 2
    errors = [(x + mean) / scale for x, mean in zip(hidden, stein, strict=True)]
    # The errors of a blank image are rounding, and in dB they would outweigh the rest.
    varied = map(_varies, experiment.images)
    return decibels(list(compress(errors, varied)) or errors)
