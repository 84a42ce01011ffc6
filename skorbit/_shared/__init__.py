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
from .channels import (
    ChannelAxis,
    channel_axes,
    channel_shape,
    channels_back,
    channels_first,
    listed_axes,
    per_sample,
    sample_shape,
)
from .chunks import Chunked, chunked
from .containers import (
    carried_mask,
    declared_dtype,
    is_sparse,
    listed_images,
    refuse_non_array,
    unequal_shapes,
    without_na,
)
from .images import check_mask, check_periodic, extend, is_volume, period
from .lazy import batched, computed, is_lazy, with_dask
from .public import publish
