"""Morphology and labels on hexagons, against scikit-image. Usage: shapes.py CAMERA"""

import sys
from functools import partial

from common import best_times, header, row  # isort: skip

import numpy as np
import skimage
from scipy import ndimage

from skorbit import feature, filters, measure, morphology, segmentation
from skorbit.lattice import from_points, neighbor_graph

rng = np.random.default_rng(0)
image = ndimage.gaussian_filter(rng.normal(size=(2048, 2048)), 4)
image = (image / image.std() + 0.1 * rng.normal(size=image.shape)).astype("f4")
bright = image > 0.3
labels = skimage.measure.label(bright)
markers = labels * (image > 2)
NAMES = "area", "centroid", "intensity_mean", "orientation"

header("2048×2048", "ms", "/ scikit-image's on squares")
for module, name, arguments in (
    (filters, "median", [image]),
    (morphology, "dilation", [image]),
    (morphology, "opening", [bright]),
    (measure, "label", [bright]),
    (filters, "apply_hysteresis_threshold", [image, 0.3, 2]),
    (morphology, "remove_small_objects", [bright]),
    (morphology, "distance_transform", [bright]),
    (measure, "regionprops_table", [labels, image, NAMES]),
    (segmentation, "find_boundaries", [labels]),
    (segmentation, "watershed", [-image, markers]),
    (morphology, "white_tophat", [image]),
    (morphology, "black_tophat", [image]),
    (morphology, "reconstruction", [image - 1, image]),
    (morphology, "h_maxima", [image, 1]),
    (morphology, "skeletonize", [bright]),
    (morphology, "binary_fill_holes", [bright]),
    (segmentation, "clear_border", [labels]),
    (segmentation, "flood", [image > -0.5, (0, 0)]),
    (feature, "peak_local_max", [image, 3]),
):
    options = {"max_size": 64} if name.startswith("remove") else {}
    theirs = getattr(skimage, module.__name__.split(".")[1])
    theirs = ndimage if name == "binary_fill_holes" else theirs
    own, peer = best_times(
        partial(getattr(module, name), *arguments, **options, lattice="odd-r"),
        partial(
            getattr(theirs, name, ndimage.distance_transform_edt), *arguments, **options
        ),
    )
    row(name, 1e3 * own, own / peer)

HOLES = "num_pixels", "intensity_median", "euler_number", "area_filled"
colours, classes = np.dstack([image, image.T, -image]), (labels % 8).astype("u1")
for name, module, arguments in (
    ("expand_labels", segmentation, [labels, 10]),
    ("slic", segmentation, [colours, 1000, 30]),
    ("regionprops_table", measure, [labels, image, HOLES]),
    ("majority", filters, [classes]),
):
    vote = partial(skimage.filters.rank.majority, footprint=np.ones((3, 3)))
    theirs = getattr(getattr(skimage, module.__name__.split(".")[1]), name, vote)
    own, peer = best_times(
        partial(getattr(module, name), *arguments, lattice="odd-r"),
        partial(theirs, *arguments),
    )
    row(name, 1e3 * own, own / peer)

header("256×256, radius 80", "ms", "/ radius 10")
for function in (morphology.erosion, filters.median):
    run = partial(function, image[:256, :256], lattice="odd-r")
    wide, narrow = best_times(partial(run, 80), partial(run, 10))
    row(function.__name__, 1e3 * wide, wide / narrow)

camera = from_points(np.loadtxt(sys.argv[1], delimiter=",", skiprows=1))
events = rng.standard_normal((100_000, len(camera)), "f4")
events[:, 500:540] += 8
graph = neighbor_graph(camera).astype("f4")
clean = partial(filters.apply_hysteresis_threshold, lattice=camera, channel_axis=0)
own, peer = best_times(partial(clean, events, 3, 6), lambda: events @ graph)
header("100,000 events", "s", "/ one sparse product")
row("apply_hysteresis_threshold", own, own / peer)
