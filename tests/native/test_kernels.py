"""The vector packs against NumPy, and the FFT kernels against SciPy."""

import numba
import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skorbit._native import (
    LANES,
    WIDTH,
    conj,
    empty_packs,
    fft,
    fft_workspace,
    lanewise,
    load,
    load_at,
    pad_lines,
    partial_dft,
    plan_fft,
    plan_partial_dft,
    store,
    store_at,
)
from skorbit._native.simd import times_minus_i, transpose

TOLERANCE = {np.float32: 2e-5, np.float64: 1e-12}  # on values of about 1
both_precisions = pytest.mark.parametrize("dtype", TOLERANCE)


def noise(rng, *shape):
    return rng.normal(size=(*shape, LANES)) + 1j * rng.normal(size=(*shape, LANES))


def pack(z, dtype=np.float64):
    return np.stack([z.real, z.imag], axis=-2).astype(dtype).ravel()


def unpack(floats):
    parts = floats.reshape(-1, 2, LANES)
    return parts[:, 0] + 1j * parts[:, 1]


@numba.njit
def arithmetic(z, real, number, out):
    a, b = load(z, 0), load(z, 1)
    store(out, 0, a + b)
    store(out, 1, a - b)
    store(out, 2, a * b)
    store(out, 3, a * real)
    store(out, 4, a * number)
    store(out, 5, a - real)
    store(out, 6, conj(a))
    store(out, 7, times_minus_i(a))
    store(out, 8, lanewise(a, b))


@both_precisions
def test_arithmetic_on_packs(dtype, rng):
    a, b = z = noise(rng, 2)
    number = np.result_type(dtype, 1j).type(0.5 - 2j)
    expected = [
        *(a + b, a - b, a * b, a * 1.5, a * number),
        a - 1.5 * (1 + 1j),  # a real scalar applies to all sixteen floats
        *(a.conj(), a / 1j, a.real * b.real + 1j * a.imag * b.imag),
    ]
    out = empty_packs(len(expected), dtype)
    arithmetic(pack(z, dtype), 1.5, number, out)
    assert_allclose(unpack(out), expected, rtol=0, atol=TOLERANCE[dtype])


def test_moving_floats_touches_nothing_else():
    source, out = np.arange(40, dtype=np.float32), np.zeros(40, np.float32)
    numba.njit(lambda a, b: store_at(b, 5, load_at(a, 3)))(source, out)
    assert_array_equal(out, np.pad(source[3 : 3 + WIDTH], (5, 35 - WIDTH)))


def test_transposing_packs(rng):
    z = noise(rng, LANES + 2)
    floats = pack(z)
    numba.njit(lambda floats: transpose(floats, 1))(floats)
    assert_array_equal(unpack(floats), [z[0], *z[1:-1].T, z[-1]])


@both_precisions
def test_a_buffer_starts_on_a_cache_line(dtype):
    for count, buffer in enumerate([empty_packs(n, dtype) for n in range(1, 20)], 1):
        assert (buffer.shape, buffer.ctypes.data % 64) == ((count * WIDTH,), 0)


# Each radix alone, then with twiddles (before another pass), then boxes.
LENGTHS = [1, 2, 3, 4, 5, 6, 7, 8, 11, 9, 14, 16, 25, 36, 49, 64, 77, 143, 840]
BOXES = [(4, 6), (1, 5), (7, 1), (15, 14), (3, 8, 5), (30, 40)]
# Rader's algorithm: alone, after twiddles, on an odd radix, longer than a slab.
BOXES += [(37,), (3 * 73,), (11 * 41,), (137,), (257,), (61, 61), (37, 2, 3 * 37)]


@both_precisions
@pytest.mark.parametrize("shape", [(n,) for n in LENGTHS] + BOXES, ids=str)
def test_fft(shape, dtype, rng):
    z = noise(rng, *shape)
    passes, inputs, frequencies = plan_fft(shape, dtype)
    floats = pack(z[tuple(inputs.T)], dtype)
    fft(floats, *passes, fft_workspace(passes, dtype))
    result = np.full(z.shape, np.nan, complex)
    result[tuple(frequencies.T)] = unpack(floats) / np.sqrt(np.prod(shape))
    expected = scipy.fft.fftn(z, axes=range(len(shape)), norm="ortho")
    assert_allclose(result, expected, rtol=0, atol=TOLERANCE[dtype])


@pytest.mark.parametrize("length", LENGTHS)
def test_fft_with_natural_output(length, rng):
    z = noise(rng, length)
    passes, order, _ = plan_fft((length,), np.float64, natural_output=True)
    floats = pack(z[order[:, 0]])
    fft(floats, *passes, fft_workspace(passes, np.float64))
    assert_allclose(unpack(floats), scipy.fft.fft(z, axis=0), rtol=0, atol=1e-11)


@given(
    period=st.sampled_from([1, 2, 13, 30, 101]),
    inputs=st.integers(1, 101),
    first=st.integers(-120, 120),
    outputs=st.integers(1, 120),
    dtype=st.sampled_from(list(TOLERANCE)),
)
def test_partial_dft(period, inputs, first, outputs, dtype):
    rng, inputs = np.random.default_rng(0), min(inputs, period)
    z, weights, scale = noise(rng, 2, 3, inputs), rng.random(inputs), 0.5 + 1j
    k = range(first, first + outputs)
    plan = plan_partial_dft(weights, k, period, scale, dtype)
    workspace = np.full(6 * plan.passes.size * WIDTH, np.nan, dtype)
    out = np.zeros(6 * len(plan.after) * WIDTH, dtype)
    pad_lines(pack(z, dtype).reshape(2, 3, -1), plan.cells, plan.before, workspace)
    partial_dft(workspace, plan, out)
    spectrum = scale * scipy.fft.fft(weights[:, None] * z, period, axis=2)
    expected = spectrum.take(k, axis=2, mode="wrap")
    result = unpack(out).reshape(2, 3, -1, LANES)[:, :, :outputs]
    assert_allclose(
        result, expected, rtol=0, atol=200 * np.finfo(dtype).eps * inputs**0.5
    )
