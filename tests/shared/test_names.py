"""Strings are names, whatever they spell."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skorbit import feature, filters, measure, morphology, restoration, segmentation
from skorbit.lattice import from_indices

ROW = from_indices([[0, k] for k in range(6)], "odd-r")
KINDS = [pd.Categorical, pd.Series, lambda x: np.array(x, object)]
ON_NUMBERS = [
    filters.median,
    filters.gaussian,
    morphology.dilation,
    morphology.distance_transform,
    morphology.remove_small_objects,
    restoration.inpaint,
    segmentation.expand_labels,
    lambda x, **on: feature.peak_local_max(np.arange(6), labels=x, **on),
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("function", ON_NUMBERS)
def test_functions_of_numbers_point_to_majority(function, kind):
    with pytest.warns(UserWarning, match="taken for numbers.*majority"):
        result = function(kind(list("044144")), lattice=ROW)
    assert_array_equal(result, function([0.0, 4, 4, 1, 4, 4], lattice=ROW))
    for names in (kind(list("abbabb")), list("044144")):
        with pytest.raises(TypeError, match="majority"):
            function(names, lattice=ROW)


@pytest.mark.parametrize("kind", KINDS)
def test_functions_of_labels_take_names_in_silence(kind):
    names = kind(list("001044"))
    assert list(filters.majority(names, lattice=ROW)) == list("000044")
    assert_array_equal(measure.label(names, lattice=ROW), [1, 1, 2, 3, 4, 4])
