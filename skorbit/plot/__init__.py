"""Pictures of lattice data and of the theory. They need the ``plot`` extra."""

from ._samples import image, spectrum
from ._theory import basis_functions, root_system

__all__ = ["basis_functions", "image", "root_system", "spectrum"]
