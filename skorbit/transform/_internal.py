"""What the layers above may use of `skorbit.transform`, besides its public names."""

from ._functions import defining_sums
from ._noise_gains import noise_gains
from ._plans._torus import integer_inverse
from ._transforms import NORMS, check_samples, hartley
