"""The paper's procedure: cut an image into domains, and convolve each alone."""

from itertools import product
from typing import Any

import numpy as np

from .._shared import Array
from .._tiling import OrbitTiling, cut_tile, tile_shape
from ..lattice._internal import Lattice, Samples
from ..weyl._internal import pixel_matrix
from ._linear._boundary import Boundary
from ._linear._kernels import Stencil, check_group
from ._linear._slopes import Convolution


def convolve_tiled(
    group: Any, family: str, stencil: Stencil, lattice: Lattice, values: Array
) -> Array:
    """Return the sums within each domain of one slide. NaN marks missing samples."""
    shape, weyl = lattice.axial_shape, check_group(lattice, group)
    tiling, places = OrbitTiling(shape, weyl, family), lattice.axial_places(shape[1])
    axial = np.full((len(values), *shape), np.nan, values.dtype)
    axial.reshape(len(values), -1)[:, places] = values.reshape(len(values), -1)
    parts, tile = tiling.split(axial, channel_axis=0), tile_shape(shape, weyl, None)
    sides = ([min(n, tile[i]) for n in range(shape[i], 0, -tile[i])] for i in (0, 1))
    cuts = (cut_tile(h, w, weyl.name, family) for h, w in product(*sides))
    for i, piece in enumerate(piece for cut in cuts for piece in cut):
        # A piece may lie in its grid turned or mirrored. So then must the kernel.
        turn = np.rint(pixel_matrix(weyl) @ np.linalg.inv(piece.to_pixel)).astype(int)
        turned = Stencil(stencil.steps @ turn.T, stencil.weights)
        domain = Samples(parts[i], tiling.grids[i], channel_axis=0)
        convolution = Convolution(domain.lattice, Boundary("reflect"), turned)
        parts[i] = domain.finish(convolution.run(domain)[0])
    merged = tiling.merge(parts, channel_axis=0).reshape(len(values), -1)
    return merged[:, places].reshape(values.shape)
