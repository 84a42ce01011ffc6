"""How an array is cut into fundamental domains."""

from ._basis import STRIP_VALUES, Strip, TiledBasis
from ._block_dct import BlockDCT, block_dct
from ._cuts import check_tile_size, cut_tile
from ._orbit_tiling import OrbitTiling, refuse_oversize, tile_array, tile_grid
from ._tiling import Tiling, tile_shape
