"""The input rules, and the plumbing that every layer uses."""

from .arguments import (
    check_axis,
    check_choice,
    check_integer,
    check_keep,
    check_number,
    check_shape,
    check_workers,
    require,
    threaded,
    warn,
)
from .arrays import (
    Array,
    all_finite,
    as_float,
    as_masked,
    as_numeric,
    frozen,
    full_scale,
    holds_names,
    largest,
    peak_value,
    ragged_arange,
    refuse_infinite,
    refuse_masked,
    refuse_nonfinite,
    scaled,
)
from .chunks import Chunked, batched, chunked, computed, with_dask
from .containers import (
    carried_mask,
    declared_dtype,
    is_lazy,
    is_sparse,
    listed_images,
    refuse_non_array,
    unequal_shapes,
    without_na,
)
from .images import (
    ChannelAxis,
    channel_axes,
    channel_shape,
    channels_back,
    channels_first,
    check_mask,
    check_periodic,
    extend,
    is_volume,
    listed_axes,
    per_sample,
    period,
    sample_shape,
)
from .public import publish
