"""Shapes on any lattice, in scikit-image's style."""

from .._shared import publish
from ._distance import distance_transform
from ._grey import closing, dilation, erosion, opening
from ._objects import remove_small_holes, remove_small_objects
from ._thinning import skeletonize

__all__ = [
    "closing",
    "dilation",
    "distance_transform",
    "erosion",
    "opening",
    "remove_small_holes",
    "remove_small_objects",
    "skeletonize",
]
publish(__name__)
