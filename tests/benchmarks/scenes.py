"""Seeded scenes that a blind denoiser may take for noise, with and without noise."""

import numpy as np
from scipy import ndimage
from skimage import data, transform

SIDES = 64, 96, 128, 128, 192, 256, 512
ODDS = np.array([4, 4, 5, 5, 4, 3, 1]) / 26  # large images take long


def blurred(rng, side, blur):
    field = ndimage.gaussian_filter(rng.normal(size=(side, side)), blur, mode="wrap")
    return field / field.std()


def phases(rng, side, period, angles):
    """Return the phases of slightly strained plane waves."""
    y, x = np.indices((side, side)) + 0.5 * blurred(rng, side, side / 8)
    angles = np.radians(angles) + rng.uniform(0, np.pi)
    return [2 * np.pi / period * (x * np.cos(a) + y * np.sin(a)) for a in angles]


def stars(rng, side, density):
    fluxes = np.minimum(1 + rng.pareto(1.5, (side, side)), 100)
    points = fluxes * (rng.random((side, side)) < density)
    return ndimage.gaussian_filter(points, rng.uniform(0.8, 2))


def crowded_stars(rng, side):
    return stars(rng, side, rng.uniform(0.03, 0.3))


def sparse_stars(rng, side):
    return stars(rng, side, rng.uniform(0.002, 0.008))


def weave(rng, side):
    warp, weft = phases(rng, side, rng.uniform(5, 20), [0, 90])
    on_top = np.sin(warp / 2) * np.sin(weft / 2) > 0
    threads = abs(np.sin(np.where(on_top, warp, weft) / 2))
    return ndimage.gaussian_filter(threads * (1 + 0.1 * blurred(rng, side, 2)), 0.6)


def crystal(rng, side):
    angles = [[0, 90], [0, 120, 240]][rng.integers(2)]
    waves = np.cos(phases(rng, side, 3 * 5 ** rng.random(), angles)).mean(axis=0)
    return np.exp(rng.choice([0.1, 1, 4]) * waves)


def terrain(rng, side):
    frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(2 * side)] * 2))
    amplitude = (frequency + 1 / side) ** -rng.uniform(1.2, 2.2)
    spectrum = amplitude * np.fft.fft2(rng.normal(size=frequency.shape))
    return np.fft.ifft2(spectrum).real[:side, :side]


def crop(rng, side, image):
    image = np.pad(image * 1.0, [(0, max(side - n, 0)) for n in image.shape], "wrap")
    top, left = (rng.integers(n - side + 1) for n in image.shape)
    return image[top : top + side, left : left + side]


def photograph(rng, side):
    return crop(rng, side, [data.camera, data.moon, data.coins][rng.integers(3)]())


def printed(rng, side):
    return crop(rng, side, [data.page, data.text][rng.integers(2)]())


def halftone(rng, side):
    screen = np.cos(phases(rng, side, rng.uniform(4, 10), [0, 90])).mean(axis=0)
    dots = 0.3 * blurred(rng, side, side / 12) > screen
    return ndimage.gaussian_filter(1.0 * dots, 0.7)


def speckle(rng, side):
    grain = rng.uniform(1, 3)
    amplitude = np.hypot(blurred(rng, side, grain), blurred(rng, side, grain))
    return amplitude ** rng.integers(1, 3)


def sharp_texture(rng, side):
    return crop(rng, side, [data.grass, data.gravel, data.brick][rng.integers(3)]())


def blurred_texture(rng, side):
    return ndimage.gaussian_filter(sharp_texture(rng, side), rng.uniform(0.7, 2))


def phantom(rng, side):
    head = transform.resize(data.shepp_logan_phantom(), (side, side)) ** 0.5
    return head * (1 + 0.2 * np.tanh(2 * blurred(rng, side, rng.uniform(0.6, 2))))


KINDS = [crowded_stars, sparse_stars, weave, crystal, terrain, photograph, printed]
KINDS += [halftone, speckle, sharp_texture, blurred_texture, phantom]


def scenes(seeds=(0, 1)):
    """Yield a name, a noisy image and the clean one, whose range is 0 to 255.

    The name gives the scene, the noise, the side and the seed. Noise has 0.05 to 0.8 of
    the scene's standard deviation; where it is "clean", the two images are the same.
    """
    for seed in seeds:
        for i, kind in enumerate(KINDS):
            for j, noise in enumerate(("clean", "white", "poisson", "blurred")):
                rng = np.random.default_rng([seed, i, j])
                side = int(rng.choice(SIDES, p=ODDS))
                clean = kind(rng, side)
                noisy = clean = 255 * (clean - clean.min()) / np.ptp(clean)
                sigma = 0.05 * 16 ** rng.random() * clean.std()
                if noise == "poisson":
                    gain = sigma**2 / clean.mean()
                    noisy = gain * rng.poisson(clean / gain)
                elif noise != "clean":
                    blur = rng.uniform(0.5, 1.2) if noise == "blurred" else 0
                    noisy = clean + sigma * blurred(rng, side, blur)
                yield f"{kind.__name__} {noise} {side} {seed}", noisy, clean


def fine_weave(rng, side):
    """Return two or three waves near the finest period, whose strength varies."""
    angles = rng.uniform(0, 180, rng.integers(2, 4))
    waves = [np.cos(phases(rng, side, rng.uniform(2.3, 6), [x])[0]) for x in angles]
    return sum(waves) * (1 + 0.2 * blurred(rng, side, side / 8))


def small_print(rng, side):
    page = [data.page, data.text][rng.integers(2)]() * 1.0
    page = transform.rotate(page, rng.uniform(-10, 10), mode="reflect", order=3)
    return crop(rng, side, transform.rescale(page, rng.uniform(0.5, 1)))


def patterns(seeds):
    """Yield weaves, print and crystals under white noise, as `scenes` does."""
    for seed in seeds:
        for i, kind in enumerate([weave, fine_weave, crystal, small_print, halftone]):
            rng = np.random.default_rng([seed, i])
            side = int(rng.choice(SIDES[1:-1]))
            clean = kind(rng, side)
            clean = 255 * (clean - clean.min()) / np.ptp(clean)
            sigma = 0.05 * 16 ** rng.random() * clean.std()
            yield (
                f"{kind.__name__} white {side} {seed}",
                rng.normal(clean, sigma),
                clean,
            )
