"""Threads change nothing, and many channels give what each gives alone."""

import numpy as np
import pytest
from lattices import EVERY_LATTICE
from numpy.testing import assert_allclose, assert_array_equal
from test_input_rules import IMAGE_FUNCTIONS, SHAPE_FUNCTIONS, name

from skorbit import filters, morphology

FUNCTIONS = [getattr(x, name) for x in (filters, morphology) for name in x.__all__]
# These have no argument `workers`.
UNTHREADED = {
    *("sobel", "unsharp_mask", "difference_of_gaussians", "threshold_local", "sato"),
    *("frangi", "majority", "reconstruction", "h_maxima", "skeletonize"),
    "binary_fill_holes",
}
FUNCTIONS = [x for x in FUNCTIONS if x.__name__ not in UNTHREADED]


@pytest.mark.parametrize("function", FUNCTIONS, ids=name)
def test_workers(function, rng):
    arguments = SHAPE_FUNCTIONS.get(function, ())
    options = IMAGE_FUNCTIONS.get(function, [{}])[0] | {"channel_axis": 0}
    points = EVERY_LATTICE["points"][0]
    for lattice, shape in (("odd-r", (2, 450, 451)), (points, (1001, 150))):
        if function is filters.spectral:
            shape = (2, *shape[1:])
        image = rng.integers(3, size=shape).astype("f4")
        one, three = (
            function(image, *arguments, lattice=lattice, workers=n, **options)
            for n in (1, 3)
        )
        assert_array_equal(one, three)
    with pytest.raises(ValueError, match="workers"):
        function(image, *arguments, lattice=lattice, workers=0, **options)


@pytest.mark.parametrize("order", ["C", "F"])
def test_many_events(order, rng):
    on = {"lattice": EVERY_LATTICE["points"][0]}
    events = np.asarray(rng.random((1003, 150)), order=order)
    matrix = np.array([filters.gaussian(x, **on) for x in np.eye(150)])
    assert_allclose(filters.gaussian(events, channel_axis=0, **on), events @ matrix)
