"""The caller's values on a lattice, and the way of square ones to scikit-image."""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from importlib import import_module
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._shared import (
    Array,
    ChannelAxis,
    all_finite,
    as_float,
    as_numeric,
    carried_mask,
    channel_axes,
    channel_shape,
    channels_back,
    channels_first,
    check_choice,
    check_mask,
    declared_dtype,
    full_scale,
    holds_names,
    is_lazy,
    is_volume,
    per_sample,
    refuse_infinite,
    refuse_non_array,
    sample_shape,
    scaled,
    without_na,
)
from ._footprints import write_out
from ._lattice import Lattice
from ._resolve import LatticeLike, resolve, sample_ndim

F = TypeVar("F", bound=Callable[..., Any])


def lattice_of(
    image: ArrayLike, lattice: LatticeLike, channel_axis: ChannelAxis
) -> Lattice:
    """Return an image's lattice from its shape alone, to check its size early."""
    shape = as_numeric(image, "image").shape
    return resolve(lattice, sample_shape(shape, sample_ndim(lattice), channel_axis))


def _valid_cells(
    image: Any, array: Array, ndim: int, mask: ArrayLike | None, axis: ChannelAxis
) -> Array | None:
    """Return where the samples of an image exist, or None if all do.

    `array` holds its numbers. The result has channels first, and just one if all agree.
    """
    valid = None if mask is None else check_mask(mask, array.shape, axis)
    if (hidden := carried_mask(image)) is not None:
        unmasked = channels_first(~hidden, ndim, axis)
        valid = unmasked if valid is None else valid & unmasked
    if array.dtype.kind == "f" and not all_finite(array):
        values = channels_first(array, ndim, axis)
        infinite = np.isinf(values) & (True if valid is None else valid)
        refuse_infinite(values[infinite], "image")
        not_nan = np.equal(values, values, out=infinite)  # reuses the buffer
        valid = not_nan if valid is None else valid & not_nan
    if valid is not None and (valid == valid[:1]).all():
        valid = None if valid.all() else valid[:1].copy()
    return valid


def _read_sparse(
    image: Any, valid: Array | None, channel_axis: ChannelAxis, scale: int
) -> Any:
    """Return a sparse image as floats divided by `scale`, with channels first."""
    sparse_array = sparse.csc_array if image.format == "csc" else sparse.csr_array
    matrix = sparse_array(image if image.ndim == 2 else image.reshape(1, -1))
    data = scaled(as_float(matrix.data, "image"), scale)
    matrix = sparse_array((data, matrix.indices, matrix.indptr), matrix.shape)
    if channel_axis in (1, -1):
        matrix = matrix.T
    if valid is not None and len(valid) > 1:
        raise ValueError(
            "A sparse image takes one mask for all channels; or pass image.toarray()."
        )
    used = data if valid is None else _select_samples(matrix, valid).data
    if not np.isfinite(used).all():
        refuse_infinite(used, "image")
        raise ValueError(
            "image is sparse, and holds NaN. Leave those samples out by mask=, or pass "
            "image.toarray()."
        )
    return matrix


def _select_samples(matrix: Any, keep: Array) -> Any:
    """Return a sparse matrix [channel, sample] without the entries of other samples."""
    # The selector stores no zeros, so NaN is dropped instead of multiplied by 0.
    selector = sparse.diags_array(keep[0].astype(matrix.dtype), format="csr")
    selector.eliminate_zeros()
    return matrix @ selector


class Samples:
    """The caller's checked values on a `Lattice`, and the way back to their shape.

    Attributes
    ----------
    values : ndarray
        Floats, channels first. It may be the caller's memory: never write to it.
        With `keep_sparse`, it is sparse if the image is. Without `as_floats`, integers
        and booleans stay as they are.
    valid : ndarray or None
        Where samples exist, if some do not; one channel if all lack the same.
    deferred_scan : callable or None
        What finds `valid`, if `defer_scan` left a plain array unread.
    dtype : dtype
        The one that the image declared.
    scale : int
        What the input was divided by.
    channels : tuple of int
        The lengths of the caller's channel axes.
    """

    values: Any
    deferred_scan: Callable[[], Array | None] | None = None

    def __init__(
        self,
        image: Any,
        lattice: LatticeLike,
        mask: ArrayLike | None = None,
        channel_axis: ChannelAxis = None,
        preserve_range: bool = False,
        *,
        keep_sparse: bool = False,
        as_floats: bool = True,
        defer_scan: bool = False,
    ) -> None:
        self._sparse = None
        if keep_sparse and sample_ndim(lattice) == 1 and sparse.issparse(image):
            self._sparse = array = image
            if channel_axis is None and image.ndim == 2:
                channel_axis = 1
        else:
            array = as_numeric(image, "image")
        self.shape, self.channel_axis = array.shape, channel_axis
        self.lattice = self._resolve(lattice)
        ndim = len(self.lattice.shape)
        self.channels = channel_shape(array.shape, channel_axis)
        self.dtype = declared_dtype(image) or array.dtype
        self.scale = 1 if preserve_range or not as_floats else full_scale(self.dtype)
        if self._sparse is None:
            scan = partial(_valid_cells, image, array, ndim, mask, channel_axis)
            if defer_scan and mask is None and image is array and self.lattice.is_array:
                self.deferred_scan = scan
            self.valid = None if self.deferred_scan else scan()
            if as_floats or array.dtype.kind == "f":
                array = scaled(as_float(array, "image"), self.scale)
            elif not array.dtype.isnative:
                array = array.astype(array.dtype.newbyteorder())
            self.values = channels_first(array, ndim, channel_axis)
            return
        self.channel_axis = axis = (*channel_axes(channel_axis, image.ndim), None)[0]
        self.valid = None if mask is None else check_mask(mask, self.shape, axis)
        self.values = _read_sparse(image, self.valid, axis, self.scale)

    def _resolve(self, lattice: LatticeLike) -> Lattice:
        ndim = sample_ndim(lattice)
        return resolve(lattice, sample_shape(self.shape, ndim, self.channel_axis))

    def per_sample(self, values: Any, name: str) -> Array:
        """Return what goes with each sample, with one channel or all, first."""
        refuse_non_array(values, name)
        array = np.asarray(values)
        if (hidden := carried_mask(values)) is not None:
            blank = np.nan if array.dtype.kind in "biuf" else ""
            array = np.where(hidden, blank, array)
        return per_sample(array, name, self.shape, self.channel_axis)

    def zero_filled(self) -> Any:
        """Return the values, with 0 in missing cells."""
        if self.valid is None:
            return self.values
        if self._sparse is not None:
            return _select_samples(self.values, self.valid)
        return np.where(self.valid, self.values, self.values.dtype.type(0))

    @property
    def exists(self) -> Array:
        """Where samples exist, as a view of the values' shape."""
        return np.broadcast_to(self.where(np.array(True)), self.values.shape)

    def nan_filled(self) -> Array:
        """Return a copy of the values, with NaN in missing cells."""
        return np.where(self.exists, self.values, np.nan)

    def where(self, flags: Array) -> Array:
        """Return `flags`, but False where samples are missing."""
        return flags if self.valid is None else flags & self.valid

    def restore_channels(self, result: Array) -> Array:
        """Put the channel axes back."""
        return channels_back(result, self.channel_axis, self.channels)

    def finish(self, result: Any, *, edge_map: bool = False) -> Any:
        """Put the missing cells back, in place, and then the channel axes."""
        if self._sparse is not None:
            return self._finish_sparse(result, edge_map)
        if self.valid is not None:
            missing = ~self.valid
            np.copyto(result, self.values, where=missing)
            if edge_map:
                np.copyto(result, False, where=missing & ~np.isnan(result))
        return self.restore_channels(result)

    def _finish_sparse(self, result: Any, edge_map: bool) -> Any:
        if self.valid is not None:
            result = _select_samples(result, self.valid)
            if not edge_map:
                result += _select_samples(self.values, ~self.valid)
        image: Any = self._sparse
        if image.ndim == 1:
            return type(image)(result.reshape(-1))
        result = result.T if self.channel_axis == 1 else result
        if image.format not in ("csr", "csc"):  # the others are slow to fill
            image = image.tocsr()
        return type(image)(result)


class Volume(Samples):
    """Square samples in one, three or more dimensions, which go to scikit-image."""

    def __init__(self, image: Any, *on: Any, as_floats: bool = False) -> None:
        super().__init__(image, None, *on, as_floats=as_floats)

    def _resolve(self, lattice: Any) -> Lattice:
        ndim = len(self.shape) - len(channel_shape(self.shape, self.channel_axis))
        shape = sample_shape(self.shape, ndim, self.channel_axis)
        cubes = Lattice(None, shape, np.eye(ndim))
        cubes.square_pixels = True
        return cubes


def read_samples(image: Any, lattice: Any, mask: Any, channel_axis: Any) -> Samples:
    """Return the samples of an image or a volume, in their own dtype."""
    if is_volume(image, lattice, channel_axis):
        return Volume(image, mask, channel_axis)
    return Samples(image, lattice, mask, channel_axis, as_floats=False)


def read_labels(image: Any, *on: Any) -> tuple[Samples, Array | None]:
    """Return labels as numbers; strings count from 1, and come with their names.

    `on` is ``lattice, mask, channel_axis``.
    """
    refuse_non_array(image, "image")
    categories = getattr(getattr(image, "dtype", None), "categories", None)
    if categories is not None and categories.inferred_type in ("string", "interval"):
        codes = np.asarray(getattr(image, "cat", image).codes, np.int32)
        image = np.ma.masked_equal(codes + 1, 0)
        return Samples(image, *on, as_floats=False), np.array(categories, str)
    array, names = None if is_lazy(image) else np.asarray(image), None
    if array is not None and holds_names(array):
        array, hidden = without_na(array.astype(object)), carried_mask(image)
        missing = (array != array) | np.equal(array, np.array(None))
        missing |= False if hidden is None else hidden
        names, numbers = np.unique(array[~missing].astype(str), return_inverse=True)
        image = np.ma.array(np.zeros(array.shape, np.int32), mask=missing)
        image.data[~missing] = numbers + 1
    return Samples(image, *on, as_floats=False), names


def namesake(
    module: str,
    *,
    scales: bool = False,
    their_mask: bool = False,
    unless: Callable[..., Any] = lambda *_, **__: False,
) -> Callable[[F], F]:
    """Send square arrays that lack no sample to the function of that name in `module`.

    It gets the arguments that the caller gave, unless they are None. If it `scales`
    integers, wide ones go as floats. With `their_mask`, that argument is passed on, and
    does not mark missing samples. An image stays here if ``unless(samples, **given)``.
    """

    def decorate(ours: F) -> F:
        name = ours.__name__

        @wraps(ours)
        def dispatch(*args: Any, **kwargs: Any) -> Any:
            given = inspect.signature(ours).bind(*args, **kwargs).arguments
            image = given.pop(next(iter(given)))
            if given.get("lattice") is not None:
                return ours(*args, **kwargs)
            mask = None if their_mask else given.pop("mask", None)
            default = (ours.__kwdefaults__ or {}).get("channel_axis")
            axis = given.pop("channel_axis", default)
            samples = read_samples(image, None, mask, axis)
            values, is_whole = samples.values, samples.valid is None
            if scales and full_scale(values.dtype) == 1:
                values = as_float(values, "image")
            if isinstance(samples, Volume):
                if not is_whole:
                    raise ValueError(f"{name} takes missing samples only in 2-D.")
            elif not is_whole or unless(samples, **given):
                return ours(*args, **kwargs)
            theirs = getattr(import_module(module), name)
            names = inspect.signature(theirs).parameters
            out = given.pop("output" if "output" in given else "out", None)
            options = {k: v for k, v in given.items() if k in names and v is not None}
            if isinstance(options.get("spacing"), str):  # a pixel's own unit is 1
                check_choice(options.pop("spacing"), "spacing, as a name,", ["lattice"])
            values = np.require(values, None, ["C", "W"])  # as Cython needs them
            if "channel_axis" not in names:
                result = np.stack([theirs(x, **options) for x in values])
            elif samples.channels:
                result = theirs(values, channel_axis=0, **options)
            else:
                result = theirs(values[0], channel_axis=None, **options)
            if result.ndim == values.ndim:
                result = samples.restore_channels(result)
            return write_out(result, out)

        return cast(F, dispatch)

    return decorate
