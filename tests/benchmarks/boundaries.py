"""boundary_scorer beside pyEdgeEval 0.2.8: python boundaries.py FOLDER [N_COMPARED]

FOLDER holds BSDS500 photographs, each with an .npz file of its true ``boundaries``.
"""

import sys
from pathlib import Path

from common import header, row, timed

# isort: split
import numpy as np
from PIL import Image
from pyEdgeEval.common.binary_label.evaluate_boundaries import (
    evaluate_boundaries_threshold_multiple_gts,
)
from scipy import ndimage
from skimage.feature import canny
from sklearn.preprocessing import FunctionTransformer

from skorbit.metrics import boundary_scorer

SHARE = 0.0075  # the tolerance, as a share of the diagonal
SIGMA = 2


def ours(edges, truths):
    options = {"tolerance": SHARE * np.hypot(*edges[0].shape), "one_to_one": True}
    return boundary_scorer(FunctionTransformer(), edges, truths, **options)


def peers(edges, truths):
    counts = [
        evaluate_boundaries_threshold_multiple_gts(np.array([0.5]), x, maps, SHARE)
        for x, maps in zip(edges, truths, strict=True)
    ]
    found, true, right, drawn = np.sum(counts, axis=0).ravel()
    return 2 / (true / found + drawn / right)


def main(folder, n_compared=20):
    paths = sorted(Path(folder).glob("*.jpg"))
    images = [np.asarray(Image.open(path).convert("L")) / 255 for path in paths]
    truths = [list(np.load(p.with_suffix(".npz"))["boundaries"] > 0) for p in paths]
    slopes = [ndimage.gaussian_gradient_magnitude(x, SIGMA) for x in images]
    ridges = [g * canny(x, SIGMA, 0, 0) for g, x in zip(slopes, images, strict=True)]
    detectors, n = {"gradient": slopes, "thinned gradient": ridges}, int(n_compared)
    header("edges", "threshold", "F", "pyEdgeEval's F", "seconds", "its seconds")
    for name, strengths in detectors.items():
        for threshold in (0.015, 0.03):
            edges = [1.0 * (x >= threshold) for x in strengths[:n]]
            (a, s), (b, t) = (timed(f, edges, truths[:n]) for f in (ours, peers))
            row(name, str(threshold), f"{a:.4f}", f"{b:.4f}", s, t)
    header("edges", "images", "F at the best threshold", "seconds")
    for name, strengths in detectors.items():
        score, seconds = timed(ours, strengths, truths)
        row(name, len(paths), f"{score:.4f}", seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
