"""Filters as scikit-learn transformers."""

from collections.abc import Callable, Mapping
from typing import Any

from .. import filters
from .._shared.arguments import check_choice
from .._shared.arrays import Array
from .._shared.docs import shared_docs
from ..lattice._resolve import Lattice
from ..weyl import WeylGroup
from ._base import ImageToImage

# The estimator's parameters that each filter takes.
_FILTERS = {
    "mean": ["group"],
    "sharpen": ["amount", "group"],
    "laplace": ["group"],
}


def _filter_all(
    function: Callable[..., Array], images: Array, lattice: Lattice, **options: Any
) -> Array:
    """Filter every channel of every image in one call."""
    channels = images.reshape(-1, *images.shape[2:])
    result = function(channels, lattice=lattice, channel_axis=0, **options)
    return result.reshape(images.shape)


@shared_docs
class OrbitFilter(ImageToImage):
    """Apply one of `skorbit.filters` to each image. NaN marks missing samples.

    Parameters
    ----------
    kernel : str or dict, default "mean"
        ``"mean"``, ``"sharpen"``, ``"laplace"``, ``"gaussian"`` or ``"edges"``,
        or a kernel for `skorbit.filters.convolve`.
    %(group)s
    sigma : float, default 1.0
        The smoothing of ``"gaussian"`` and ``"edges"``, in lattice steps.
    amount : float, default 1.0
        The strength of ``"sharpen"``.
    %(shape)s

    Attributes
    ----------
    %(fitted)s

    Examples
    --------
    >>> from skorbit import OrbitFilter
    >>> OrbitFilter("laplace").fit_transform([[[0, 0], [0, 1]]])
    array([[[ 0., -1.],
            [-1.,  2.]]])
    """

    def __init__(
        self,
        kernel: str | Mapping[tuple[int, ...], float] = "mean",
        *,
        group: str | WeylGroup | None = None,
        sigma: float = 1.0,
        amount: float = 1.0,
        image_shape: tuple[int, ...] | None = None,
        lattice: Lattice = None,
        channel_axis: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.group = group
        self.sigma = sigma
        self.amount = amount
        self.image_shape = image_shape
        self.lattice = lattice
        self.channel_axis = channel_axis

    def _apply(self, images: Array) -> Array:
        if isinstance(self.kernel, str):
            name = check_choice(self.kernel, "kernel", _FILTERS)
            parameters = _FILTERS[name]
        else:
            name, parameters = "convolve", ["kernel", "group"]
        options = {parameter: getattr(self, parameter) for parameter in parameters}
        return _filter_all(getattr(filters, name), images, self.lattice, **options)
