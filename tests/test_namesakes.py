"""Functions that share a name with scikit-image's take its arguments."""

import inspect
from importlib import import_module

PACKAGES = "feature", "filters", "measure", "morphology", "restoration", "segmentation"
# Where a released parameter holds the place of scikit-image's, that one is a keyword.
RELEASED_NAMES = {
    ("find_boundaries", "label_img"): "label_image",
    ("label", "label_image"): "image",
    ("remove_small_holes", "ar"): "image",
    ("remove_small_holes", "area_threshold"): "max_size",
    ("remove_small_objects", "ar"): "image",
    ("remove_small_objects", "min_size"): "max_size",
} | {
    (name, "footprint"): "radius"
    for name in (
        "median",
        "erosion",
        "dilation",
        "opening",
        "closing",
        "white_tophat",
        "black_tophat",
    )
}
REMOVED = {"shift_x", "shift_y"}  # deprecated in scikit-image 0.25, and gone in 0.26


def namesakes():
    for package in PACKAGES:
        ours = import_module(f"skorbit.{package}")
        theirs = import_module(f"skimage.{package}")
        for name in ours.__all__:
            if inspect.isfunction(getattr(theirs, name, None)):
                yield name, getattr(ours, name), getattr(theirs, name)


def by_place(parameters):
    return [x.name for x in parameters.values() if x.kind is x.POSITIONAL_OR_KEYWORD]


def test_each_parameter_is_there_and_in_its_place():
    faults, names = [], set()
    for name, *functions in namesakes():
        names.add(name)
        ours, theirs = (inspect.signature(x).parameters for x in functions)
        theirs = {x: theirs[x] for x in theirs if x not in REMOVED}
        faults += [f"{name} lacks {x}" for x in theirs if x not in ours]
        for place, parameter in enumerate(by_place(theirs)):
            expected = RELEASED_NAMES.get((name, parameter), parameter)
            if by_place(ours)[place : place + 1] != [expected]:
                faults.append(f"{name} must have {expected} in place {place}")
    assert {"gaussian", "label", "erosion", "watershed", "wiener", "canny"} <= names
    assert not faults, "\n".join(faults)
