"""What the layers above may use of `skorbit.restoration`, besides its public names."""

from ._coefficients import (
    channel_of_each,
    compact_channels,
    entropy_bits,
    multiples_of,
    noise_bands,
    noise_levels,
    threshold_in_place,
)
from ._denoise._arguments import check_sigma
from ._denoise._holes import filled_images
from ._noise._estimate import fit_model, white_sigmas
from ._spinning import moves, spun, spun_in_strips, summed_over_moves
