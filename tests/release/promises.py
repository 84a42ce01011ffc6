"""What it means for a result, or a signature, to be as it was released."""

import re

import numpy as np
from numpy.testing import assert_allclose

NO_DEFAULT = "<class 'inspect._empty'>"


def assert_as_released(result, expected, name):
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    if re.search("denoise|codec|Denoiser|Compressor", name):
        # These work in single precision, where the processor decides ties.
        assert_allclose(result, expected, atol=0.02)
        assert np.nanmean(abs(result - expected)) < 0.002
    elif name.startswith("plot."):  # matplotlib's versions shade edges differently
        assert_allclose(result, expected, atol=0.03)
    elif re.search("spline|inpaint|wiener", name):  # solvers stop near the solution
        assert_allclose(result, expected, atol=1e-4)
    else:
        assert_allclose(result * 1, expected * 1, rtol=1e-9, atol=1e-10)


def assert_only_grown(old, new):
    by_place = [p[0] for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert [p[0] for p in new if p[1] == "POSITIONAL_OR_KEYWORD"][
        : len(by_place)
    ] == by_place
    old_defaults, new_defaults = ({p[0]: p[2] for p in x} for x in (old, new))
    for parameter, default in old_defaults.items():
        # A parameter that had to be given may come to have a default.
        assert default in (new_defaults[parameter], NO_DEFAULT)
    for parameter in new_defaults.keys() - old_defaults.keys():
        assert new_defaults[parameter] != NO_DEFAULT
