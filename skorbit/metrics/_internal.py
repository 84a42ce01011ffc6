"""What the layers above may use of `skorbit.metrics`, besides its public names."""

from ._boundaries import items_of_truth, true_maps
from ._rate import coder_and_input
from ._run import Run
from ._steps import (
    LAYOUT,
    fit_step,
    has_inverse,
    learns_from_pairs,
    names_columns,
    parameters_of,
    stated,
    steps_of,
)
