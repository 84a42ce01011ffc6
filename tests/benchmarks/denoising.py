"""The denoiser against its peers. Usage: denoising.py SET12 KODAK NOISE [SECTION ...]

Sections: bm3d (which needs the package of that name), local, table, hexagonal,
baselines, colour, blind, large, real, varied, unseen, fine, oversampled, untouched,
channels.

NOISE holds folders of pairs: cc15 and polyu, named *_real and *_mean, and confocal,
named noisy_* and clean_*; and varied, of NumPy archives with a noisy and a reference.
"""

import resource
import sys
from functools import partial
from itertools import product

from common import header, read_images, row, timed  # isort: skip

from pathlib import Path

import numpy as np
from scenes import patterns, scenes
from scipy import ndimage
from skimage import data, io
from skimage import restoration as scikit

from skorbit.restoration import (
    denoise_bilateral,
    denoise_orbit,
    denoise_tv_chambolle,
    estimate_sigma,
)

SET12, SIGMAS = read_images(sys.argv[1]), (15, 25, 50)
HEIGHT = np.sqrt(0.75)


def noisy(images, sigma):
    for seed, x in enumerate(images):
        yield x, x + np.random.default_rng(seed).normal(0, sigma, x.shape)


def psnr(found, clean):
    return 10 * np.log10(255**2 / np.mean((found.clip(0, 255) - 1.0 * clean) ** 2))


def score(denoise, images, sigma):
    """Return the mean PSNR, and the CPU time."""
    total, decibels = 0, []
    for x, y in noisy(images, sigma):
        found, seconds = timed(denoise, y, sigma)
        decibels.append(psnr(found, x))
        total += seconds
    return np.mean(decibels), total


def nl_means(y, sigma, size=5, distance=6, h=0.6):
    return scikit.denoise_nl_means(y, size, distance, h * sigma, sigma=sigma)


def tuned(denoise, images, sigma, **choices):
    """Return the score of the settings that are best on the first seven images."""
    trials = [
        partial(denoise, **dict(zip(choices, values, strict=True)))
        for values in product(*choices.values())
    ]
    best = max(trials, key=lambda trial: score(trial, images[:7], sigma)[0])
    return score(best, images, sigma)


NL_CHOICES = {"size": (5, 7), "distance": (4, 6, 11), "h": (0.45, 0.6, 0.8)}


def bm3d():
    import bm3d

    profile = bm3d.BM3DProfile()
    profile.num_threads = 1
    header("σ", "default, dB", "iterative", "bm3d", "CPU time / bm3d's", "iterative")
    for sigma in SIGMAS:
        own = score(denoise_orbit, SET12, sigma)
        best = score(partial(denoise_orbit, method="iterative"), SET12, sigma)
        peer = score(partial(bm3d.bm3d, profile=profile), SET12, sigma)
        row(sigma, own[0], best[0], peer[0], own[1] / peer[1], best[1] / peer[1])


def local():
    def tv(y, sigma, weight):
        return scikit.denoise_tv_chambolle(y, weight * sigma)

    def wavelet(y, sigma, name, gain):
        return scikit.denoise_wavelet(y, gain * sigma, name)

    header("σ", "local, dB", "NL-means", "TV", "wavelet", "time / NL-means's")
    names = ("db1", "db2", "sym4", "coif2")
    for sigma in SIGMAS:
        own = score(partial(denoise_orbit, method="local"), SET12, sigma)
        peers = [
            tuned(nl_means, SET12, sigma, **NL_CHOICES),
            tuned(tv, SET12, sigma, weight=(0.5, 0.65, 0.8, 1, 1.2)),
            tuned(wavelet, SET12, sigma, name=names, gain=(0.9, 1, 1.1)),
        ]
        row(sigma, own[0], *(peer[0] for peer in peers), own[1] / peers[0][1])


def table():
    groups = "A1xA1", "A2", "C2", "G2"
    header("method", "σ", *groups)
    for method, sigma in product(("collaborative", "local"), SIGMAS):
        calls = (partial(denoise_orbit, method=method, group=g) for g in groups)
        row(method, sigma, *(score(call, SET12, sigma)[0] for call in calls))


def on_hexagons(image, shape):
    r, c = np.indices(shape)
    at = [r * HEIGHT, c + r % 2 / 2]
    return ndimage.map_coordinates(image.astype(float), at, mode="nearest")


def through_squares(y, sigma, gain, **options):
    """Resample rows, then columns, by cubic splines; denoise; and sample back."""
    aligned = y.copy()
    aligned[1::2] = ndimage.shift(y[1::2], (0, 0.5), mode="nearest")
    r, c = np.indices((int(len(y) * HEIGHT) + 1, y.shape[1]))
    squares = ndimage.map_coordinates(aligned, [r / HEIGHT, c], mode="nearest")
    return on_hexagons(nl_means(squares, gain * sigma, **options), y.shape)


def hexagonal_set():
    return [on_hexagons(x, (int(len(x) / HEIGHT), x.shape[1])) for x in SET12]


def baselines():
    def tv(y, sigma, weight):
        return denoise_tv_chambolle(y, weight * sigma, lattice="odd-r")

    def bilateral(y, sigma, color, spatial):
        return denoise_bilateral(y, None, color * sigma, spatial, lattice="odd-r")

    images = hexagonal_set()
    header("hexagonal, σ = 25", "dB")
    row("total variation", tuned(tv, images, 25, weight=(0.5, 0.65, 0.8, 1))[0])
    choices = {"color": (2, 2.5, 3), "spatial": (1.3, 1.6, 2)}
    row("bilateral", tuned(bilateral, images, 25, **choices)[0])


def hexagonal():
    images = hexagonal_set()
    choices = NL_CHOICES | {"distance": (6,), "gain": (0.85, 1)}
    header("hexagonal, σ = 25", "rhombi", "A2", "G2")
    for method in ("collaborative", "local"):
        call = partial(denoise_orbit, method=method, lattice="odd-r")
        calls = (partial(call, group=group) for group in (None, "A2", "G2"))
        row(method, *(score(call, images, 25)[0] for call in calls))
    print(f"\nThrough squares: {tuned(through_squares, images, 25, **choices)[0]:.2f}")


def colour():
    def apart(y, sigma):
        return np.dstack([denoise_orbit(y[..., c], sigma) for c in range(3)])

    images = read_images(sys.argv[2], "RGB")
    header("colour, σ = 25", "dB")
    row("together", score(partial(denoise_orbit, channel_axis=-1), images, 25)[0])
    row("each channel apart", score(apart, images, 25)[0])


def blind():
    header("σ", "mean error of estimate_sigma", "of scikit-image's")
    for sigma in (5, *SIGMAS):
        found = [
            (estimate_sigma(y), scikit.estimate_sigma(y))
            for _, y in noisy(SET12, sigma)
        ]
        row(sigma, *np.abs(np.subtract(found, sigma)).mean(axis=0))
    header("σ", "no sigma costs, dB", "time / that with white noise estimated")
    for sigma in SIGMAS:
        guessed = score(lambda y, _: denoise_orbit(y), SET12, sigma)
        white = score(lambda y, _: denoise_orbit(y, noise="gaussian"), SET12, sigma)
        cost = score(denoise_orbit, SET12, sigma)[0] - guessed[0]
        row(sigma, f"{cost:.3f}", guessed[1] / white[1])


def by_default(image, **options):
    axis = -1 if image.ndim == 3 else None
    return denoise_orbit(image, channel_axis=axis, preserve_range=True, **options)


def real():
    header("set", "noisy, dB", "default", "as white noise", "time / white's")
    for name, noisy, clean in (
        ("cc15", "_real", "_mean"),
        ("polyu", "_real", "_mean"),
        ("confocal", "noisy_", "clean_"),
    ):
        found = []
        for path in Path(sys.argv[3], name).glob(f"*{noisy}*"):
            y, x = (
                io.imread(path),
                io.imread(path.with_name(path.name.replace(noisy, clean))),
            )
            own, white = timed(by_default, y), timed(by_default, y, noise="gaussian")
            found.append(
                [psnr(y, x), psnr(own[0], x), psnr(white[0], x), own[1] / white[1]]
            )
        row(name, *np.mean(found, axis=0))


def gain(y, x, **options):
    """Return the gain in dB; if nothing was added, the PSNR with the range as peak."""
    before = np.mean((y - 1.0 * x) ** 2) or np.ptp(1.0 * x) ** 2
    return 10 * np.log10(before / np.mean((denoise_orbit(1.0 * y, **options) - x) ** 2))


def varied():
    header("image", "no argument", "white noise", "outliers=True")
    for path in sorted(Path(sys.argv[3], "varied").glob("*.npz")):
        pair = np.load(path)["noisy"], np.load(path)["reference"]
        settings = {}, {"noise": "gaussian"}, {"outliers": True}
        row(path.stem, *(f"{gain(*pair, **options):.1f}" for options in settings))


def unseen():
    """The estimate of the noise was tuned on other seeds."""
    header("generated scenes", "mean", "worst", "that lose over 0.5 dB")
    pairs = [(y, x) for _, y, x in scenes(seeds=(4, 5, 6)) if (y != x).any()]
    for noise in ("auto", "gaussian"):
        gains = np.array([gain(*pair, noise=noise) for pair in pairs])
        row(noise, gains.mean(), gains.min(), f"{np.sum(gains < -0.5)} of {len(gains)}")


def fine():
    """The estimate of the noise was tuned on the seeds below 240."""
    losses = {}
    for name, y, x in patterns(range(300, 340)):
        loss = gain(y, x, noise="gaussian") - gain(y, x)
        losses.setdefault(name.split()[0], []).append(loss)
    header("dB below noise='gaussian'", "mean", "worst", "over 0.7 dB")
    for kind, x in losses.items():
        row(kind, np.mean(x), max(x), f"{np.sum(np.array(x) > 0.7)} of {len(x)}")


def oversampled():
    header("noise twice the deviation", "gain, dB", "of the best Gaussian")
    blurred = ndimage.gaussian_filter(data.camera() * 1.0, 3)
    for name, x in (("cell", data.cell() * 1.0), ("camera, blurred by 3", blurred)):
        y = np.random.default_rng(0).normal(x, 2 * x.std())
        errors = [
            np.mean((ndimage.gaussian_filter(y, s) - x) ** 2) for s in range(3, 12)
        ]
        row(name, gain(y, x), 10 * np.log10(np.mean((y - x) ** 2) / min(errors)))


def untouched():
    header("with nothing added", "mean, dB", "least")
    for name, images in (("Set12", SET12), ("Kodak", read_images(sys.argv[2], "RGB"))):
        found = [psnr(by_default(x), x) for x in images]
        row(name, np.mean(found), min(found))


def channels():
    header("channels of 8×8", "seconds")
    for count in (300, 3000):
        image = np.random.default_rng(0).normal(size=(8, 8, count))
        row(count, timed(by_default, image)[1])


def large():
    """This comes first, since it reads the peak memory of the process."""
    header("megapixels", "seconds", "peak memory, GB")
    for side in (1581, 5000):
        image = np.tile(SET12[-1].astype("f4"), (10, 10))[:side, :side]
        image += 25 * np.random.default_rng(0).standard_normal(image.shape, "f4")
        seconds = timed(denoise_orbit, image)[1]
        row(side**2 / 1e6, seconds, resource.getrusage(0).ru_maxrss * 1024 / 1e9)


for method in ("collaborative", "local"):
    denoise_orbit(SET12[0], 1, method=method)
SECTIONS = [large, bm3d, local, table, hexagonal, baselines, colour, blind]
SECTIONS += [real, varied, unseen, fine, oversampled, untouched, channels]
for section in SECTIONS:
    if section.__name__ in sys.argv[4:] or not sys.argv[4:]:
        section()
