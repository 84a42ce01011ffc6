"""What the layers above may use of `skorbit.feature`, besides its public names."""

from ._edge_features import edge_features
from ._orbits import orbit_frequencies, sorted_moduli
from ._thinning import regular_slopes, thinned
