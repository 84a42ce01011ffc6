"""Zooms by the transformers' series and by a cubic spline: python zoom.py SET12"""

import sys

from common import header, read_images, row, timed

# isort: split
import numpy as np
from scipy import ndimage

import skorbit
from skorbit.lattice import positions, sample

MARGIN = 4  # pixels along the border, where the methods differ in what lies outside


def zooms(image, lattice):
    """Sample an image at twice its pixels' distance, and rebuild those pixels."""
    smooth = ndimage.gaussian_filter(image, 1)  # as a lens would
    size = len(image) // 2 - 1
    x = positions(lattice, (size, size))
    coarse = ndimage.map_coordinates(smooth, 2 * x.T, mode="mirror").reshape(size, size)
    inner = np.s_[MARGIN : int(2 * x[:, 0].max()) - MARGIN, MARGIN : 2 * size - MARGIN]
    at = np.mgrid[inner].reshape(2, -1).T / 2

    def series(model):
        return model.interpolate(model.fit_transform(coarse[None]), at)[0]

    calls = {
        "C": lambda: series(skorbit.COrbitTransformer(lattice=lattice)),
        "E": lambda: series(skorbit.EOrbitTransformer(lattice=lattice)),
        "lattice.sample": lambda: sample(coarse, at, lattice=lattice),
    }
    if lattice is None:
        calls["DCT"] = lambda: series(skorbit.DCTTransformer())
        calls["SciPy's spline"] = lambda: ndimage.map_coordinates(
            coarse, at.T, mode="mirror"
        )
    results = {name: timed(call) for name, call in calls.items()}
    return {
        name: (-10 * np.log10(np.mean((values - smooth[inner].ravel()) ** 2)), seconds)
        for name, (values, seconds) in results.items()
    }


if __name__ == "__main__":
    images = [x / 255 for x in read_images(sys.argv[1])]
    header("lattice", "zoom", "mean dB", "median seconds")
    for lattice in (None, "odd-r"):
        results = [zooms(image, lattice) for image in images]
        for name in results[0]:
            decibels, seconds = np.transpose([x[name] for x in results])
            row(lattice, name, decibels.mean(), np.median(seconds))
