"""Where samples sit, and who their neighbours are."""

from .._shared import publish
from .._tiling import OrbitTiling
from ._mixtures._levels import compositions
from ._mixtures._mixture_lattice import (
    MixtureLattice,
    TernaryLattice,
    from_mixtures,
    from_ternary,
)
from ._neighbours import neighbor_graph
from ._points._point_lattice import PointLattice, from_indices, from_points
from ._resample._images import from_image, to_image
from ._resample._scattered import binned, locate, sample
from ._resolve import positions

__all__ = [
    "MixtureLattice",
    "OrbitTiling",
    "PointLattice",
    "TernaryLattice",
    "binned",
    "compositions",
    "from_image",
    "from_indices",
    "from_mixtures",
    "from_points",
    "from_ternary",
    "locate",
    "neighbor_graph",
    "positions",
    "sample",
    "to_image",
]
publish(__name__)
