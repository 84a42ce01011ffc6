"""What the layers above may use of `skorbit.weyl`, besides its public names."""

from ._domain import Domain
from ._fold import locate, locate_sums
from ._grid import (
    MAX_POINTS,
    check_family,
    check_grid,
    grid_key,
    label_domain,
    point_domain,
    read_kernel,
)
from ._group import group_alcove, is_hexagonal, pixel_matrix, squared_lengths
