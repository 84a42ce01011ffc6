"""What the layers above may use of `skorbit.feature`, besides its public names."""

from ._canny import regular_slopes, thinned
from ._edge_features import edge_features
from ._orbits import orbit_frequencies, sorted_moduli
