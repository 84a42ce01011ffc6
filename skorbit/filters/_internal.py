"""What the layers above may use of `skorbit.filters`, besides its public names."""

from ._gradient import Gradient
from ._linear._averages import MAX_SIGMA, gaussian_filter
from ._linear._boundary import OPEN, Boundary, check_boundary
from ._linear._kernels import (
    Kernel,
    Stencil,
    block_steps,
    named_stencil,
    orbit_stencil,
    with_centre,
)
from ._linear._least_squares import fit_kernel
from ._linear._operators import MAX_TAPS, choose_operator
from ._linear._spectrum import radial_gain
from ._smooth import read_weights
