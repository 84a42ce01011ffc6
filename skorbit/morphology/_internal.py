"""What the layers above may use of `skorbit.morphology`, besides its public names."""

from ._connected import filled, neighbourhood, touching, under_footprint
from ._distance import box_around, least_costs
from ._grey import extreme_under, local_extreme
from ._thinning import thinned
