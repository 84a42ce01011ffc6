"""What the layers above may use of `skorbit.morphology`, besides its public names."""

from ._connectivity import neighbourhood, touching, under_footprint
from ._grey import extreme_under, local_extreme
from ._reconstruction import filled, spread
from ._thinning import thinned
