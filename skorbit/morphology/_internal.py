"""What the layers above may use of `skorbit.morphology`, besides its public names."""

from ._connectivity import touching, under_footprint
from ._grey import extreme_under, local_extreme
from ._thinning import thinned
