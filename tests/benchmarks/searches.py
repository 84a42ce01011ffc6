"""What a search waits for: python searches.py SET12. It needs OpenCV with contrib."""

import sys
import time
import tracemalloc
from functools import partial

from common import best_times, header, read_images, row

# isort: split
import cv2
import numpy as np
from scipy.stats import gmean
from skimage import data, transform
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import FunctionTransformer

import skorbit
from skorbit import CoefficientThreshold, TransformDomainFilter, metrics

TILED = {
    "C": skorbit.COrbitTransformer(tile_size=8, norm="white"),
    "E": skorbit.EOrbitTransformer(tile_size=8, norm="white"),
    "DCT": skorbit.DCTTransformer(tile_size=8),
}
RNG = np.random.default_rng(0)


def photograph(*shape):
    return transform.resize(data.astronaut() if shape[2:] else data.camera(), shape)


def denoise(X, name, threshold=0.27, **options):
    step = CoefficientThreshold(threshold)
    return TransformDomainFilter(TILED[name], step, **options).fit_transform(X)


def all_shifts():
    noisy = RNG.normal(photograph(720, 960), 0.1)
    grey = (255 * noisy).clip(0, 255).astype(np.uint8)
    peer = partial(cv2.xphoto.dctDenoising, grey, grey.copy(), 25, 8)
    header("shifts=8, over dctDenoising", "squares", "hexagons", "in float32")
    for name in TILED:
        cases = (float, None), (float, "odd-r"), (np.float32, None)
        calls = [
            partial(denoise, noisy[None].astype(dtype), name, shifts=8, lattice=lattice)
            for dtype, lattice in cases
        ]
        *ours, theirs = best_times(*calls, peer)
        row(name, *(x / theirs for x in ours))


def memory():
    X = RNG.normal(photograph(2000, 3000, 3), 0.1)[None]
    header("peak memory, over the input", "a stated threshold", "auto")
    for name in TILED:
        peaks = []
        for threshold in (0.27, "auto"):
            X = X[:, 1:].copy()  # a new shape, whose tiling is not kept yet
            tracemalloc.start()
            denoise(X, name, threshold, shifts=2, channel_axis=-1)
            peaks.append(tracemalloc.get_traced_memory()[1] / X.nbytes)
            tracemalloc.stop()
        row(name, *peaks)


def scorers():
    header("scorer, over scikit-image's", "geometric mean", "least", "most")
    for scorer, peer in (
        (metrics.psnr_scorer, peak_signal_noise_ratio),
        (metrics.ssim_scorer, structural_similarity),
    ):
        ratios = []
        for shape in (600, 840), (900, 1200), (1200, 1680):
            clean = photograph(*shape)
            noisy, nothing = RNG.normal(clean, 0.1), FunctionTransformer(np.asarray)
            ours, theirs = best_times(
                partial(scorer, nothing, noisy[None], clean[None]),
                partial(peer, clean, noisy, data_range=1),
            )
            ratios.append(ours / theirs)
        row(scorer.__name__, gmean(ratios), min(ratios), max(ratios))


def search(images):
    """The gallery's denoising search: 18 candidates in two folds, and the refit."""
    clean = [x / 255 for x in images]
    noisy = [RNG.normal(x, 0.1) for x in clean]
    choices = {
        "step__threshold": 0.1 * np.arange(1.5, 4.1, 0.5),
        "transformer": list(TILED.values()),
    }
    header("the gallery's search", "seconds")
    for lattice in (None, "odd-r"):
        model = TransformDomainFilter(shifts=4, lattice=lattice)
        start = time.perf_counter()
        GridSearchCV(model, choices, scoring=metrics.psnr_scorer, cv=2).fit(
            noisy, clean
        )
        row(lattice, time.perf_counter() - start)


if __name__ == "__main__":
    cv2.setNumThreads(1)
    all_shifts()
    memory()
    scorers()
    search(read_images(sys.argv[1]))
