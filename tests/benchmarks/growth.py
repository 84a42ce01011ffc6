"""How time and memory grow on awkward input. Usage: growth.py [SIZE] [NAME ...]

Each public function that takes samples runs on SIZE of them, by default 20,000, and on
ten times as many, in a process whose memory and time are capped. It needs POSIX.
"""

import contextlib
import multiprocessing
import resource
import signal
import sys
import time
import tracemalloc
import warnings
from functools import partial

from common import header, row  # isort: skip

import numpy as np
from matplotlib.figure import Figure

import skorbit
from skorbit import (
    compression,
    feature,
    filters,
    lattice,
    measure,
    metrics,
    morphology,
    plot,
    restoration,
    segmentation,
    transform,
)

MAX_BYTES, MAX_SECONDS = 8 * 2**30, 120
TIME_LIMIT, MEMORY_LIMIT = 15, 12  # for ten times the samples
LEAST_SECONDS, LEAST_BYTES = 0.02, 2**20  # below these, a ratio is only noise
REPEATED_SECONDS = 5  # a quicker call counts by the best of three


def inputs(size):
    """Yield the name, samples and lattice of each kind of awkward input."""
    rng, side = np.random.default_rng(0), int(size**0.5)
    noise = rng.random((side, side))
    radius = np.hypot(*(np.indices(noise.shape) - side / 2))
    yield "constant", np.ones_like(noise), "odd-r"
    yield "saturated", np.minimum(50 * noise, 1), "odd-r"
    yield "mostly missing", np.where(rng.random(noise.shape) < 0.9, np.nan, noise), None
    yield "a tenth missing", np.where(noise.T < 0.1, np.nan, noise), "odd-r"
    yield "one large hole", np.where(radius < 0.4 * side, np.nan, noise), "odd-r"
    yield "long and thin", rng.random((size // 8, 8)), "axial"
    yield "long, in offset rows", rng.random((size // 8, 8)), "odd-r"
    yield "many tiny regions", noise, "odd-q"


def labels(x):
    """Return huge labels, each of at most two samples."""
    return np.where(x > 0.3, 2**31 - 1 - np.arange(x.size).reshape(x.shape) // 2, 0)


def scattered(x, layout):
    positions = lattice.positions(layout, x.shape)
    return np.random.default_rng(0).permutation(positions) + 0.2


def on_flags(function, *arguments):
    return lambda x, **where: function(x > 0.3, *arguments, **where)


def on_labels(function, **options):
    return lambda x, **where: function(labels(x), **options, **where)


def along_a_spiral(x, **where):
    """Reconstruct a ridge that winds outwards, and falls, from its inner end."""
    down, right = np.indices(x.shape) - np.reshape(x.shape, (2, 1, 1)) / 2
    radius = np.hypot(down, right)
    ridge = (np.sin(radius - np.arctan2(down, right)) > 0) / (1 + radius)
    return morphology.reconstruction(ridge * (radius < 4), ridge, **where)


def estimator(kind, scorer=None, **options):
    def run(x, **where):
        X = np.nan_to_num(x)[None]
        model = kind(**options, **where).fit(X)
        return scorer(model, X, labels(X)) if scorer else model.transform(X)

    return run


def drawn(function):
    return lambda x, **where: function(x, ax=Figure().subplots(), **where)


def on_a_grid(function):
    def run(x, **_):
        grid = skorbit.OrbitGrid("A2", int((2 * x.size) ** 0.5) - 2)
        return function(np.nan_to_num(x).ravel()[: len(grid)], grid)

    return run


REGIONS = "area perimeter perimeter_crofton solidity feret_diameter_max bbox neighbors"
CALLS = {
    function.__name__: function
    for function in (
        *(filters.mean, filters.gaussian, filters.sharpen, filters.laplace),
        *(filters.gradient, filters.edges, filters.median, feature.canny),
        *(morphology.erosion, morphology.closing, segmentation.watershed),
        *(restoration.estimate_sigma, restoration.estimate_noise, restoration.inpaint),
        *(restoration.denoise_orbit, restoration.denoise_spline),
        *(filters.sobel, filters.unsharp_mask, filters.sato, filters.frangi),
        *(restoration.denoise_tv_chambolle, restoration.denoise_bilateral),
        *(compression.encode, lattice.to_image),
    )
} | {
    "convolve": partial(filters.convolve, kernel={(0, 0): 1, (2, 1): 0.1}),
    "spectral": partial(filters.spectral, response=np.cos),
    "wide gaussian": partial(filters.gaussian, sigma=20),
    "wide dilation": partial(morphology.dilation, radius=20),
    "wide opening": partial(morphology.opening, radius=20),
    "wide mean": partial(filters.mean, radius=20),
    "difference_of_gaussians": partial(filters.difference_of_gaussians, low_sigma=2),
    "threshold_local": partial(filters.threshold_local, block_size=35),
    "wide median": partial(filters.median, radius=5),
    "hysteresis": partial(filters.apply_hysteresis_threshold, low=0.3, high=0.9),
    "peak_local_max": partial(feature.peak_local_max, min_distance=5),
    "distance_transform": on_flags(morphology.distance_transform),
    "remove_small_objects": on_flags(morphology.remove_small_objects, 4),
    "remove_small_holes": on_flags(morphology.remove_small_holes, 4),
    "white_tophat": partial(morphology.white_tophat, radius=5),
    "black_tophat": partial(morphology.black_tophat, radius=5),
    "reconstruction": lambda x, **on: morphology.reconstruction(x**2, x, **on),
    "spiral reconstruction": along_a_spiral,
    "h_maxima": partial(morphology.h_maxima, h=0.1),
    "skeletonize": on_flags(morphology.skeletonize),
    "binary_fill_holes": on_flags(morphology.binary_fill_holes),
    "clear_border": on_labels(segmentation.clear_border),
    "flood": partial(segmentation.flood, seed_point=(0, 0), tolerance=0.7),
    "label": on_labels(measure.label),
    "regionprops_table": on_labels(
        measure.regionprops_table, properties=REGIONS.split()
    ),
    "scattered solidity": lambda x, **on: measure.regionprops_table(
        np.random.default_rng(0).permuted(labels(x)), None, "solidity", **on
    ),
    "holes and medians": lambda x, **on: measure.regionprops_table(
        labels(x), x, ["euler_number", "area_filled", "intensity_median"], **on
    ),
    "scattered area_filled": lambda x, **on: measure.regionprops_table(
        np.random.default_rng(0).permuted(labels(x)), None, "area_filled", **on
    ),
    "expand_labels": on_labels(segmentation.expand_labels, distance=np.inf),
    "majority": on_labels(filters.majority),
    "slic": partial(segmentation.slic, compactness=0.3, channel_axis=None),
    "find_boundaries": on_labels(segmentation.find_boundaries),
    "boundary_table": on_labels(segmentation.boundary_table),
    "wiener": partial(restoration.wiener, psf=1, balance=0.01),
    "richardson_lucy": partial(restoration.richardson_lucy, psf=1, num_iter=3),
    "approximate": partial(compression.approximate, keep=0.1, tile_size=8),
    "decode": lambda x, **on: compression.decode(
        compression.encode(x, max_error=0, **on)
    ),
    "sample": lambda x, **on: lattice.sample(x, scattered(x, on["lattice"]), **on),
    "binned": lambda x, **on: lattice.binned(
        scattered(x, on["lattice"]), x.ravel(), shape=x.shape, **on
    ),
    "from_image": lambda x, **on: lattice.from_image(x, "odd-r"),
    "from_points": lambda x, **on: lattice.from_points(
        lattice.positions(on["lattice"], x.shape)[~np.isnan(x.ravel())]
    ),
    "neighbor_graph": lambda x, **on: lattice.neighbor_graph(shape=x.shape, **on),
    "plot.image": drawn(plot.image),
    "plot.contour": drawn(partial(plot.contour, levels=[0.5])),
    "plot.labels": on_labels(drawn(plot.labels)),
    "plot.boundaries": on_labels(drawn(plot.boundaries)),
    "plot.fourier_spectrum": drawn(plot.fourier_spectrum),
    "OrbitTransformer": estimator(skorbit.OrbitTransformer),
    "white OrbitTransformer": estimator(
        skorbit.OrbitTransformer, norm="white", tile_size=8
    ),
    "TransformDomainFilter": estimator(skorbit.TransformDomainFilter, shifts=2),
    "ssim_scorer": estimator(skorbit.OrbitFilter, metrics.ssim_scorer),
    "boundary_scorer": estimator(skorbit.OrbitEdgeDetector, metrics.boundary_scorer),
    "orbit_transform": on_a_grid(transform.orbit_transform),
    "derivative": on_a_grid(transform.derivative),
    "integrate": on_a_grid(transform.integrate),
    "solve_poisson": on_a_grid(partial(transform.solve_poisson, shift=1)),
    "interpolate": on_a_grid(lambda f, g: transform.interpolate(f, g, g.coordinates)),
}


def seconds_taken(call, x, layout):
    transform.clear_plan_cache()
    start = time.process_time()
    call(x, lattice=layout)
    return time.process_time() - start


def cost(call, x, layout):
    """Return the CPU time, and then the peak memory, of a call with no plan ready."""
    signal.alarm(MAX_SECONDS)
    seconds = seconds_taken(call, x, layout)
    if seconds < REPEATED_SECONDS:  # the first may have compiled a kernel
        seconds = min(seconds, *(seconds_taken(call, x, layout) for _ in range(2)))
    transform.clear_plan_cache()
    tracemalloc.start()
    try:
        call(x, lattice=layout)
        return seconds, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure_one(name, size):
    resource.setrlimit(resource.RLIMIT_AS, (MAX_BYTES, MAX_BYTES))
    warnings.simplefilter("ignore")
    times, memories, refused = {}, {}, []
    for (kind, *small), (_, *large) in zip(
        inputs(size), inputs(10 * size), strict=True
    ):
        try:
            with contextlib.suppress(ValueError):  # to compile
                CALLS[name](small[0], lattice=small[1])
            before, after = cost(CALLS[name], *small), cost(CALLS[name], *large)
        except ValueError:
            refused.append(kind)
            continue
        except MemoryError:
            memories[kind] = np.inf
            continue
        times[kind] = after[0] / max(before[0], LEAST_SECONDS)
        memories[kind] = after[1] / max(before[1], LEAST_BYTES)
    cells = []
    for ratios, limit in ((times, TIME_LIMIT), (memories, MEMORY_LIMIT)):
        over = [f"{kind} ({x:.0f})" for kind, x in ratios.items() if x > limit]
        cells += [f"{max(ratios.values(), default=0):.0f}", "; ".join(over)]
    row(name, *cells, "; ".join(refused))


if __name__ == "__main__":
    size = next((int(x) for x in sys.argv[1:] if x.isdigit()), 20_000)
    header("call", "time", "over on", "memory", "over on", "refused")
    for name in [x for x in sys.argv[1:] if not x.isdigit()] or CALLS:
        process = multiprocessing.get_context("fork").Process(
            None, measure_one, args=(name, size)
        )
        process.start()
        process.join()
        if process.exitcode:
            row(name, "ran out of time or memory")
