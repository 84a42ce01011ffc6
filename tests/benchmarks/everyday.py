"""The calls that people make most, against their peers. It needs ducc0 and OpenCV."""

import subprocess
import sys
from functools import partial
from itertools import product

from common import best_times, header, row  # isort: skip

import cv2
import ducc0
import numpy as np
import scipy.fft
import skimage
from scipy import ndimage
from scipy.spatial import KDTree

import skorbit
from skorbit import OrbitGrid, filters, lattice, restoration, transform
from skorbit._tiling._cuts import cut_tile

RNG = np.random.default_rng(0)
PHOTOGRAPHS = [
    *((side, side) for side in (256, 480, 500, 512, 720, 1000, 1024, 1920)),
    *((480, 640), (512, 768), (720, 1280), (1080, 1920)),
]
LARGE_PHOTOGRAPHS = [(720, 720), (720, 1280), (1024, 1024), (1080, 1920)]


def ratio(call, peer):
    ours, theirs = best_times(call, peer, seconds=0.4)
    return ours / theirs


def report(name, peer, ratios):
    mean = np.exp(np.mean(np.log(ratios)))
    row(name, peer, float(mean), f"{min(ratios):.1f} to {max(ratios):.1f}")


def photographs():
    for kind in (skorbit.COrbitTransformer, skorbit.EOrbitTransformer):
        ratios = []
        for shape in PHOTOGRAPHS:
            X = RNG.random((1, *shape))
            call = partial(kind().fit(X).transform, X)
            ratios.append(ratio(call, partial(scipy.fft.dctn, X[0])))
        report(kind.__name__, "dctn", ratios)


def fits():
    """Time a new estimator, in a process whose kernels are already compiled."""

    def fit_transform(X, first, **options):
        if first:
            transform.clear_plan_cache()
            cut_tile.cache_clear()
        skorbit.OrbitTransformer(**options).fit_transform(X)

    tiles = [{"tile_size": size, "norm": "white"} for size in (8, 16)]
    for name, first, cases in (
        ("first fit_transform, untiled", True, [{}]),
        ("first fit_transform, untiled, white", True, [{"norm": "white"}]),
        ("first fit_transform, tiled, white", True, tiles),
        ("a shape seen before, untiled", False, [{}]),
        ("a shape seen before, tiled, white", False, tiles),
    ):
        ratios = []
        for shape, family, options in product(LARGE_PHOTOGRAPHS, "CE", cases):
            X = RNG.random((1, *shape))
            call = partial(fit_transform, X, first, family=family, **options)
            ratios.append(ratio(call, partial(scipy.fft.dctn, X[0])))
        report(name, "dctn", ratios)


def grids():
    million, tenth = (
        (("A2", 1440), ("C2", 2000), ("G2", 3456)),
        (("A2", 450), ("C2", 640)),
    )
    for name, cases, real in (
        ("real, a million", million, True),
        ("real, 100,000", (*tenth, ("G2", 1080)), True),
        ("complex, a million", million, False),
        ("real, M = 1009", (("A2", 1009), ("C2", 1009), ("G2", 1009)), True),
    ):
        ratios = []
        for grid in (OrbitGrid(*case) for case in cases):
            side = scipy.fft.next_fast_len(round(len(grid) ** 0.5), real=True)
            peer = partial(ducc0.fft.dct, RNG.random((side, side)), 2, nthreads=1)
            call = partial(
                transform.orbit_transform, RNG.random(len(grid)), grid, real=real
            )
            ratios.append(ratio(call, peer) * side**2 / len(grid))
        report(name, "ducc0", ratios)
    ratios = []
    for grid in (OrbitGrid(*case) for case in million):
        f = RNG.random(len(grid))
        peer = partial(transform.orbit_transform, f, grid, real=True)
        ratios.append(ratio(partial(transform.derivative, f, grid), peer))
    report("derivative", "one real transform", ratios)


def images():
    image, at = skimage.data.camera() / 255, RNG.uniform(0, 511, (200_000, 2))
    psf = np.outer(*[np.exp(-(np.arange(-6, 7) ** 2) / 4.5)] * 2)
    psf /= psf.sum()
    blurred = RNG.normal(ndimage.convolve(image, psf), 0.01)
    xy = RNG.permutation(lattice.positions("odd-r", (632, 633)))
    shape = lattice.from_image(image, "odd-r").shape
    for name, peer, calls in (
        (
            "sample",
            "map_coordinates",
            (
                lambda: lattice.sample(image, at),
                lambda: ndimage.map_coordinates(image, at.T),
            ),
        ),
        (
            "from_image",
            "resize",
            (
                lambda: lattice.from_image(image, "odd-r"),
                lambda: skimage.transform.resize(image, shape),
            ),
        ),
        (
            "wiener",
            "scikit-image's",
            (
                lambda: restoration.wiener(blurred, psf, 0.01),
                lambda: skimage.restoration.wiener(blurred, psf, 0.01),
            ),
        ),
        (
            "from_points",
            "KDTree",
            (lambda: lattice.from_points(xy), lambda: KDTree(xy)),
        ),
    ):
        report(name, peer, [ratio(*calls)])


def small_filters():
    cv2.setNumThreads(1)
    x = RNG.random((2048, 2048), np.float32)
    peers = {
        filters.mean: partial(cv2.blur, x, (3, 3)),
        filters.laplace: partial(cv2.Laplacian, x, -1),
        filters.edges: lambda: cv2.magnitude(
            cv2.Sobel(x, -1, 1, 0), cv2.Sobel(x, -1, 0, 1)
        ),
    }
    ratios = [ratio(partial(f, x, lattice="odd-r"), peer) for f, peer in peers.items()]
    report("3×3 filters on hexagons", "OpenCV", ratios)


def new_process():
    code = "import numpy; from {}.filters import gaussian as g; g(numpy.eye(64){})"
    ours, theirs = (
        partial(subprocess.run, [sys.executable, "-c", code.format(*x)], check=True)
        for x in (("skorbit", ", lattice='odd-r'"), ("skimage", ""))
    )
    report("a new process", "scikit-image's", [ratio(ours, theirs)])


def threads():
    X = RNG.random((16, 512, 512))
    for model in (skorbit.COrbitTransformer(), skorbit.TransformDomainFilter(shifts=2)):
        one, two = (
            type(model)(**model.get_params() | {"n_jobs": n}).fit(X) for n in (1, 2)
        )
        speedup = ratio(partial(one.transform, X), partial(two.transform, X))
        report(f"{type(model).__name__}, one thread", "two", [speedup])


if __name__ == "__main__":
    header("call", "peer", "time / the peer's", "range")
    sections = photographs, fits, grids, images, small_filters, new_process, threads
    for section in sections:
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            section()
