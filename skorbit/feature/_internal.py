"""What the layers above may use of `skorbit.feature`, besides its public names."""

from ._orbits import orbit_frequencies, sorted_moduli
