"""What the layers above may use of `skorbit.compression`, besides its public names."""

from ._codec import check_bound, check_rate
from ._encode._encoder import MAX_VALUES
