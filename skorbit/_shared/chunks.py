"""Functions that return a dask array when they are given one, and its chunks."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sized
from functools import partial
from itertools import accumulate
from typing import Any, cast

import numpy as np

from .arguments import F, check_axis
from .arrays import Array
from .containers import carried_mask, is_lazy, refuse_non_array
from .images import (
    ChannelAxis,
    channel_shape,
    channels_back,
    channels_first,
    check_mask,
    check_periodic,
    mask_flags,
    per_sample,
)

_WINDOW_SIDE = 64
_WINDOWS_PER_AXIS = 32
# Dask keeps each chunk that a window touches in memory until the main pass uses it.
_MAX_SAMPLED_BYTES = 2**29
_COMPANIONS = "weights", "regions"  # arguments with a value for each sample


def as_lazy(values: Any, name: str) -> Any:
    """Return `values` as a dask array of known shape."""
    import dask.array as da

    if not is_lazy(values):
        refuse_non_array(values, name)
        array, hidden = np.asarray(values), carried_mask(values)
        array = array if hidden is None else np.ma.array(array, mask=hidden)
        chunks = -1 if array.dtype == object else "auto"
        values = da.from_array(array, chunks, asarray=False)
    if np.isnan(values.shape).any():
        raise ValueError(
            f"{name} has chunks of unknown size; call its compute_chunk_sizes() first."
        )
    return values


def with_dask(lazily: Callable[..., Any]) -> Callable[[F], F]:
    """Send calls with a dask array to ``lazily(function, **all_arguments)``."""

    def decorate(function: F) -> F:
        @functools.wraps(function)
        def dispatch(*args: Any, **kwargs: Any) -> Any:
            if not any(map(is_lazy, (*args, *kwargs.values()))):
                return function(*args, **kwargs)
            bound = inspect.signature(function).bind(*args, **kwargs)
            bound.apply_defaults()
            return lazily(dispatch, **bound.arguments)

        return cast(F, dispatch)

    return decorate


def computed(arguments: dict[str, Any]) -> dict[str, Any]:
    """Load the small arguments, such as a noise level, that came as dask arrays."""
    return {name: x.compute() if is_lazy(x) else x for name, x in arguments.items()}


def whole_along(array: Any, axis: int) -> Any:
    """Join the chunks along one axis, and keep their size by cutting the others."""
    if array.numblocks[axis] == 1:
        return array
    return array.rechunk(dict.fromkeys(range(array.ndim), "auto") | {axis: -1})


def batched(*names: str) -> Callable[[F], F]:
    """Map a function over chunks of its named arrays, which are whole along `axis`."""

    def lazily(function: Callable[..., Any], axis: int, **arguments: Any) -> Any:
        import dask.array as da

        given = [name for name in names if not isinstance(arguments[name], Mapping)]
        arrays = {name: as_lazy(arguments.pop(name), name) for name in given}
        call = functools.partial(function, **computed(arguments))
        ndim = max(x.ndim for x in arrays.values())
        rows, zero_rows = [], {}
        for name, x in arrays.items():
            # A vector beside a stack, such as a kernel, serves all of its rows.
            row_axis = 0 if x.ndim == 1 < ndim else check_axis(axis, "axis", x.ndim)
            rows.append(np.moveaxis(whole_along(x, row_axis), row_axis, -1))
            shape = [n if i == row_axis else 1 for i, n in enumerate(x.shape)]
            zero_rows[name] = np.zeros(shape, x.dtype)
        # One row of zeros checks the arguments now, and shows the axes that replace it.
        probe = call(axis=axis, **zero_rows)
        new_axes = np.arange(probe.ndim - ndim + 1)
        sizes = {f"m{i}": probe.shape[axis % ndim + i] for i in new_axes}
        result = da.apply_gufunc(
            functools.partial(_on_rows, call, tuple(given)),
            f"{','.join(f'({name})' for name in given)}->({','.join(sizes)})",
            *rows,
            output_sizes=sizes,
            allow_rechunk=True,
            meta=probe,
        )
        return np.moveaxis(result, new_axes + ndim - 1, new_axes + axis % ndim)

    return with_dask(lazily)


def _on_rows(call: Callable[..., Any], names: tuple[str, ...], *rows: Any) -> Any:
    return call(**dict(zip(names, rows, strict=True)))


class Chunked:
    """A dask image's `values` and `mask`, if any, in equal chunks with channels first.

    `companions` are other arguments with a value for each sample, chunked likewise.
    """

    def __init__(
        self,
        image: Any,
        mask: Any,
        lattice: Any,
        channel_axis: ChannelAxis,
        join_channels: bool = False,
        **companions: Any,
    ) -> None:
        import dask.array as da

        # Grids and point sets have a length. The lattice is checked later, by `probe`.
        ndim = 1 if isinstance(lattice, Sized) and not isinstance(lattice, str) else 2
        image = as_lazy(image, "image")
        self.lattice, self.channel_axis = lattice, channel_axis
        values: Any = channels_first(image, ndim, channel_axis)
        self.channels = channel_shape(image.shape, channel_axis)
        self._input_chunks = values.chunks
        if ndim == 1:  # a vector needs all its samples, but not all channels
            values = whole_along(values, 1)
        if join_channels:
            values = values.rechunk({0: -1})

        def chunked_like_values(array: Any, name: str) -> Any:
            array = per_sample(as_lazy(array, name), name, image.shape, channel_axis)
            return da.broadcast_to(array, values.shape).rechunk(values.chunks)

        self.companions = {k: chunked_like_values(x, k) for k, x in companions.items()}
        if is_lazy(mask):
            mask = mask.map_blocks(mask_flags, meta=np.empty(0, bool))
            mask = chunked_like_values(mask, "mask")
        elif mask is not None:
            mask = da.from_array(check_mask(mask, image.shape, channel_axis))
            mask = da.broadcast_to(mask, values.shape).rechunk(values.chunks)
        if isinstance(da.utils.meta_from_array(values), np.ma.MaskedArray):
            unmasked = ~da.ma.getmaskarray(values)
            mask = unmasked if mask is None else unmasked & mask
            values = da.ma.getdata(values)
        self.values, self.mask = values, mask

    def probe(self, function: Callable[..., Any]) -> Any:
        """Call `function` on zeros, to check its arguments now and find its dtype."""
        samples = self.values.shape[1:]
        samples = (2, 2) if len(samples) == 2 else samples  # even, to wrap round
        zeros = np.zeros((self.values.chunks[0][0], *samples), self.values.dtype)
        return function(zeros, lattice=self.lattice, channel_axis=0)

    def sample(self) -> tuple[Any, Any, bool]:
        """Return lazy values and a mask to estimate from, and whether they are whole.

        A large image gives a mosaic of windows. The first row and column of each are
        masked, so that no estimate takes samples across a join for neighbours.
        """
        import dask.array as da

        values, mask = self.values, self.mask
        mosaic_side = _WINDOW_SIDE * _WINDOWS_PER_AXIS
        if values.ndim != 3 or math.prod(values.shape[1:]) <= mosaic_side**2:
            return values, mask, True
        chunk_bytes = len(values) * math.prod(values.chunksize[1:]) * values.itemsize
        max_chunks = max(math.isqrt(_MAX_SAMPLED_BYTES // chunk_bytes), 2)  # per axis
        off_joins: Any = True
        for axis in (1, 2):
            if values.shape[axis] > mosaic_side:
                index = _window_indices(values.chunks[axis], max_chunks)
                values = da.take(values, index, axis)
                mask = None if mask is None else da.take(mask, index, axis)
                inside = np.arange(len(index)) % _WINDOW_SIDE > 0
                off_joins = off_joins & np.expand_dims(inside, 2 - axis)
        off_joins = np.broadcast_to(off_joins, values.shape[1:])
        return values, off_joins if mask is None else mask * off_joins, False

    def map(
        self,
        function: Callable[..., Any],
        like: Any,
        reach: int,
        *extras: Any,
        period: int = 2,
        wrap: bool = False,
    ) -> Any:
        """Apply ``function(chunk, *extras)``, whose result has the dtype of `like`.

        Each chunk comes with `reach` samples around it, and starts at a multiple of
        `period`, which is even to keep the parity of hexagonal rows.
        """
        import dask.array as da

        depth = math.ceil(reach / period) * period
        channel_chunks, *sample_chunks = self.values.chunks
        chunks = channel_chunks, *(_aligned(c, depth, period) for c in sample_chunks)
        depths = {i: depth * (i > 0 and len(c) > 1) for i, c in enumerate(chunks)}
        ends = "periodic" if wrap else "none"
        padded = [
            None if x is None else da.overlap.overlap(x.rechunk(chunks), depths, ends)
            for x in (self.values, self.mask, *self.companions.values())
        ]
        parts = like if isinstance(like, tuple) else (like,)
        call = partial(function, lattice=self.lattice, channel_axis=0)
        stacked = da.map_blocks(
            partial(_on_chunk, call, chunks, depths, wrap, tuple(self.companions)),
            *padded,
            *extras,
            chunks=((len(parts),), *chunks),
            new_axis=0,
            meta=np.empty((0,) * (len(chunks) + 1), parts[0].dtype),
        )
        results = [part.rechunk(self._input_chunks) for part in stacked]
        results = [channels_back(x, self.channel_axis, self.channels) for x in results]
        return tuple(results) if isinstance(like, tuple) else results[0]


def _window_indices(sizes: tuple[int, ...], max_chunks: int) -> Array:
    """Return the indices of windows along an axis, in about `max_chunks` chunks."""
    ends = np.cumsum(sizes)
    starts = np.linspace(0, ends[-1] - _WINDOW_SIDE, _WINDOWS_PER_AXIS)
    if max_chunks < min(len(sizes), _WINDOWS_PER_AXIS):
        # The middle chunk of each of `max_chunks` equal stretches of the axis.
        chosen = (2 * np.arange(max_chunks) + 1) * len(sizes) // (2 * max_chunks)
        first, last = (ends - sizes)[chosen] + 1, ends[chosen] - _WINDOW_SIDE
        per_chunk = math.ceil(_WINDOWS_PER_AXIS / max_chunks)
        starts = np.linspace(first, last, per_chunk).clip(0, starts[-1])
    starts = np.unique(starts.astype(int) // 2 * 2)  # even, for hexagonal rows' parity
    return np.add.outer(starts, np.arange(_WINDOW_SIDE)).ravel()


def _aligned(sizes: tuple[int, ...], min_size: int, period: int) -> tuple[int, ...]:
    """Start chunks at multiples of `period`, and merge those under `min_size`."""
    total, ends = sum(sizes), [0]
    for end in accumulate(sizes[:-1]):
        end -= end % period
        if min(end - ends[-1], total - end) >= max(min_size, 1):
            ends.append(end)
    return tuple(np.diff([*ends, total]).tolist())


def _on_chunk(
    call: Callable[..., Any],
    chunks: tuple[tuple[int, ...], ...],
    depths: dict[int, int],
    wrap: bool,
    names: tuple[str, ...],
    values: Array,
    mask: Array | None,
    *extras: Any,
    block_id: tuple[int, ...] = (),
) -> Array:
    """Return the stacked results of `call` on a padded chunk, without the padding."""
    if mask is not None:  # mask= would warn where a chunk is all missing
        values = np.ma.array(values, mask=~mask)
    companions = dict(zip(names, extras, strict=False))
    result = call(values, *extras[len(names) :], **companions)
    interior = []
    for axis, number in enumerate(block_id[1:]):
        start = depths[axis] * (wrap or number > 0)
        interior.append(slice(start, start + chunks[axis][number]))
    parts = result if isinstance(result, tuple) else (result,)
    return np.stack([part[tuple(interior)] for part in parts])


def chunked(reach: Callable[..., int] | None) -> Callable[[F], F]:
    """Let a filter take dask arrays.

    ``reach(**arguments)`` is how many rows or columns away a sample can matter.
    None means any number.
    """

    def lazily(function: Callable[..., Any], lattice: Any, **arguments: Any) -> Any:
        mask, channel_axis = arguments.pop("mask"), arguments.pop("channel_axis")
        image = arguments.pop("image" if "image" in arguments else "label_image")
        if arguments.get("out") is not None:
            raise ValueError("out must be None with a dask array; see its store().")
        names = [name for name in _COMPANIONS if arguments.get(name) is not None]
        companions = {name: arguments.pop(name) for name in names}
        lazy = Chunked(image, mask, lattice, channel_axis, **companions)
        arguments = computed(arguments)
        call = partial(function, **arguments)
        like, depth = lazy.probe(call), 0
        if lazy.values.ndim == 3 and max(lazy.values.numblocks[1:]) > 1:
            if reach is None:
                raise ValueError(
                    f"{function.__name__} cannot be chunked: each result depends on "
                    "the whole image. Rechunk image to one chunk in rows and columns, "
                    "or compute it."
                )
            depth = reach(lattice=lattice, **arguments)
        wrap = arguments.get("mode") in ("wrap", "grid-wrap")
        if wrap:
            check_periodic(lattice, lazy.values.shape[1:])
        return lazy.map(call, like, depth, wrap=wrap)

    return with_dask(lazily)
