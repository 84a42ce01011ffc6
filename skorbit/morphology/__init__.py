"""Shapes on any lattice, in scikit-image's style."""

from .._shared import publish
from ._connected import (
    binary_fill_holes,
    h_maxima,
    reconstruction,
    remove_small_holes,
    remove_small_objects,
)
from ._distance import distance_transform
from ._grey import black_tophat, closing, dilation, erosion, opening, white_tophat
from ._thinning import skeletonize

__all__ = [
    "binary_fill_holes",
    "black_tophat",
    "closing",
    "dilation",
    "distance_transform",
    "erosion",
    "h_maxima",
    "opening",
    "reconstruction",
    "remove_small_holes",
    "remove_small_objects",
    "skeletonize",
    "white_tophat",
]
publish(__name__)
