"""The figures of docs/findings.md: python pipelines.py SET12_FOLDER KODAK_FOLDER"""

import sys

from common import header, read_images, row

# isort: split
import numpy as np
from skimage import data

import skorbit
from skorbit import CoefficientThreshold, TransformDomainFilter
from skorbit.lattice import from_image
from skorbit.metrics import blind_scorer, psnr_scorer

TILED = {
    "A2, C": skorbit.COrbitTransformer(tile_size=8, norm="white"),
    "A2, E": skorbit.EOrbitTransformer(tile_size=8, norm="white"),
    "DCT": skorbit.DCTTransformer(tile_size=8),
}


def with_noise(images, sigma):
    rng = np.random.default_rng(0)
    return [x + rng.normal(0, sigma / 255, x.shape) for x in images]


def score(model, X, y):
    return psnr_scorer(model.fit(X), X, y, data_range=255 if y is None else 1)


def cycle_spinning(clean):
    X = np.array(with_noise(clean, 25))
    header("transform", "1", "4 × 4", "8 × 8")
    for name, transformer in TILED.items():
        models = [TransformDomainFilter(transformer, shifts=n) for n in (1, 4, 8)]
        row(name, *(score(model, X, clean) for model in models))
    blurs = [skorbit.OrbitFilter("gaussian", sigma=x / 10) for x in range(6, 14)]
    row("the best Gaussian", max(score(blur, X, clean) for blur in blurs))


def harm(images):
    others = data.gravel, data.grass, data.brick, data.cell, data.moon, data.page
    images = [x[:256, :256] for x in (*images, *(f() / 255 for f in others))]
    models = {
        "default": TransformDomainFilter(),
        "shifts=4": TransformDomainFilter(shifts=4),
        "A2, C": TransformDomainFilter(TILED["A2, C"]),
        "A2, C, shifts=4": TransformDomainFilter(TILED["A2, C"], shifts=4),
        "Gaussian, sigma=1": skorbit.OrbitFilter("gaussian"),
    }
    sigmas = 2, 5, 10, 25, 50
    header("mean and worst gain", *sigmas)
    for name, model in models.items():
        cells = []
        for sigma in sigmas:
            pairs = zip(with_noise(images, sigma), images, strict=True)
            gains = [
                score(model, [x], [y]) + 20 * np.log10(sigma / 255) for x, y in pairs
            ]
            cells.append(f"{np.mean(gains):.1f}, {np.min(gains):.1f}")
        row(name, *cells)


def blind_choice(images):
    header("lattice", "σ", "loss: hard", "soft", "Gaussian", "all")
    for lattice in (None, "odd-r"):
        clean = [from_image(x, lattice)[:, 1:-1] if lattice else x for x in images]
        for sigma in (10, 25, 50):
            X = with_noise(clean, sigma)
            families = [
                [
                    TransformDomainFilter(
                        TILED["A2, C"],
                        CoefficientThreshold(k * sigma / 255, rule=rule),
                        shifts=2,
                        lattice=lattice,
                    )
                    for k in multiples
                ]
                for rule, multiples in (
                    ("hard", np.arange(1.5, 4.1, 0.5)),
                    ("soft", np.arange(0.3, 1.9, 0.3)),
                )
            ]
            widths = np.geomspace(0.4, 1.6, 6)
            families.append(
                [
                    skorbit.OrbitFilter("gaussian", sigma=x, lattice=lattice)
                    for x in widths
                ]
            )
            true = np.array(
                [[score(x, X, clean) for x in models] for models in families]
            )
            blind = np.array(
                [[blind_scorer(x, X) for x in models] for models in families]
            )
            losses = true.max(axis=1) - true[range(3), blind.argmax(axis=1)]
            row(lattice, sigma, *losses, true.max() - true.flat[blind.argmax()])


def mixing(images):
    header("5% of the coefficients", "apart", "mixed", "fitted to each image")
    for kind in (
        skorbit.COrbitTransformer,
        skorbit.EOrbitTransformer,
        skorbit.DCTTransformer,
    ):
        for tile_size in (None, 16):
            models = [
                TransformDomainFilter(
                    kind(tile_size=tile_size, mix_channels=mix, channel_axis=-1),
                    CoefficientThreshold(keep=0.05),
                )
                for mix in (False, True)
            ]
            each = np.mean([score(models[1], [x], None) for x in images])
            scores = (score(model, images, None) for model in models)
            row(f"{kind.__name__}, {tile_size}", *scores, each)


if __name__ == "__main__":
    set12 = [x / 255 for x in read_images(sys.argv[1])]
    cycle_spinning(set12[:7])
    harm(set12)
    mixing(read_images(sys.argv[2], "RGB"))
    blind_choice(set12)
