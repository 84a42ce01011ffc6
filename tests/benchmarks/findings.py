"""C, E and the DCT on squares and on hexagons: python findings.py SET12 KODAK"""

import sys

from common import header, read_images, row

# isort: split
import numpy as np
from scipy import ndimage
from skimage.util import view_as_blocks

import skorbit
from skorbit import CoefficientThreshold, TransformDomainFilter, psnr_scorer
from skorbit.lattice import positions

SIGMA = 25 / 255
KEPT = 0.1  # coefficients for each sample
TILED = {
    "C": skorbit.COrbitTransformer(tile_size=8, norm="white"),
    "E": skorbit.EOrbitTransformer(tile_size=8, norm="white"),
    "DCT": skorbit.DCTTransformer(tile_size=8),
}


def sampled(image, lattice, angle):
    """Sample the middle of an image on a lattice that is rotated by an angle."""
    side = min(image.shape) // 14 * 8  # so that a rhombus fits at any angle
    z = positions(lattice, (side, side)) @ [1, 1j]
    z = (z - z.mean()) * np.exp(1j * angle) + np.dot(image.shape, [0.5, 0.5j])
    values = ndimage.map_coordinates(image / 255, [z.real, z.imag], mode="mirror")
    return values.reshape(side, side)


def denoising(transformer, lattice, clean):
    noisy = np.random.default_rng(0).normal(clean, SIGMA)[None]
    step = CoefficientThreshold(2.7 * SIGMA)
    model = TransformDomainFilter(transformer, step, shifts=8, lattice=lattice)
    return psnr_scorer(model.fit(noisy), noisy, clean[None], data_range=1)


def compression(transformer, lattice, clean):
    step = CoefficientThreshold(keep=round(KEPT * clean.size))
    model = TransformDomainFilter(transformer, step, lattice=lattice).fit(clean[None])
    return psnr_scorer(model, clean[None], data_range=1)


def orthonormal(clean):
    """Compress by C's functions, made orthonormal over the samples of each triangle."""
    functions = (
        skorbit.COrbitTransformer()
        .fit(np.ones((1, 8, 8)))
        .inverse_transform(np.eye(64))
    )
    basis = np.linalg.qr(functions.reshape(64, 64).T)[0]
    coefficients = view_as_blocks(clean, (8, 8)).reshape(-1, 64) @ basis
    dropped = np.sort(coefficients.ravel() ** 2)[: -round(KEPT * clean.size)]
    return -10 * np.log10(dropped.sum() / clean.size)


if __name__ == "__main__":
    header("experiment", "lattice", "rotated at random", *TILED, "C, orthonormal")
    for score, folder in zip((denoising, compression), sys.argv[1:], strict=True):
        images = read_images(folder)
        for lattice, rotated in (None, False), ("axial", True):
            angles = rotated * np.random.default_rng(0).uniform(0, np.pi, len(images))
            scenes = [
                sampled(x, lattice, a) for x, a in zip(images, angles, strict=True)
            ]
            means = (
                np.mean([score(t, lattice, x) for x in scenes]) for t in TILED.values()
            )
            fair = np.mean([orthonormal(x) for x in scenes])
            row(
                score.__name__,
                lattice,
                rotated,
                *means,
                fair if score is compression else "",
            )
