"""Compiling, vector packs, FFT kernels, threads and caches."""

from .butterflies import fft, fft_workspace
from .cache import PLANS
from .codelets import RADICES
from .compiler import exact_jit, jit
from .partial_dft import PartialDFT, pad_lines, partial_dft, plan_partial_dft
from .passes import Passes, fft_cost, plan_fft, radices
from .simd import (
    LANES,
    WIDTH,
    conj,
    empty_packs,
    fused,
    lanewise,
    load,
    load_at,
    store,
    store_at,
    times_minus_i,
    transpose,
)
from .tables import NOWHERE, item, pick, place, prefetch, prefetch_pack, widen
from .threads import (
    MIN_THREADED_SIZE,
    for_blocks,
    in_blocks,
    parallel_for,
    parallel_map,
    stop_if_asked,
)
