"""Every public function that takes samples, under every input rule."""

import inspect
from functools import partial

import numpy as np
import pandas as pd
import pytest
from lattices import point_list
from numpy.testing import assert_allclose, assert_array_equal

import skorbit
from skorbit import (
    OrbitGrid,
    compression,
    feature,
    filters,
    measure,
    morphology,
    restoration,
    segmentation,
    transform,
)
from skorbit.lattice import (
    from_indices,
    from_mixtures,
    from_points,
    from_ternary,
    neighbor_graph,
    positions,
)

# function: (its other arguments, what a constant 1 becomes)
IMAGE_FUNCTIONS = {
    filters.convolve: ({"kernel": {(0, 0): 1, (1, 1): 0}}, 1),
    filters.mean: ({}, 1),
    filters.sharpen: ({}, 1),
    filters.laplace: ({}, 0),
    filters.gaussian: ({}, 1),
    filters.gradient: ({}, 0),
    filters.edges: ({"sigma": 1}, 0),
    filters.spectral: ({"response": lambda f: 1 / (1 + (5 * f) ** 4)}, 1),
    filters.sobel: ({}, 0),
    filters.unsharp_mask: ({"preserve_range": True}, 1),
    filters.difference_of_gaussians: ({"low_sigma": 1}, 0),
    filters.threshold_local: ({"method": "mean"}, 1),
    filters.sato: ({"sigmas": [1.5]}, 0),
    filters.frangi: ({"sigmas": [1.5], "gamma": 10}, 0),
    restoration.denoise_tv_chambolle: ({}, 1),
    restoration.denoise_bilateral: ({}, 1),
    feature.canny: ({}, 0),
    restoration.denoise_orbit: ({"method": "local"}, 1),
    restoration.wiener: ({"psf": 0.8}, 1),
    restoration.richardson_lucy: ({"psf": 0.8, "num_iter": 3}, 1),
    compression.approximate: ({"keep": 0.37}, 1),
}
UNSCALED = {filters.unsharp_mask, filters.threshold_local, filters.sato, filters.frangi}
TAKE_VOLUMES = {filters.gaussian, filters.laplace, filters.sobel, *UNSCALED}
TAKE_VOLUMES |= {filters.difference_of_gaussians, restoration.denoise_tv_chambolle}
UNSCALED |= {compression.approximate}
JOIN_CHANNELS = {
    restoration.denoise_orbit,
    restoration.denoise_bilateral,
    compression.approximate,
}
GRID = OrbitGrid("A2", 12)
VECTOR_FUNCTIONS = {
    transform.interpolate: lambda f: transform.interpolate(f, GRID, [[0.1, 0.2]]),
    transform.resample: lambda f: transform.resample(f, GRID, 17),
    transform.derivative: lambda f: transform.derivative(f, GRID)[1],
    transform.integrate: lambda f: transform.integrate(f, GRID),
    transform.solve_poisson: lambda f: transform.solve_poisson(f, GRID, shift=1),
    transform.orbit_transform: lambda f: transform.orbit_transform(f, GRID),
    transform.inverse_orbit_transform: partial(
        transform.inverse_orbit_transform, grid=GRID
    ),
    transform.orbit_convolve: lambda f: transform.orbit_convolve(f, f, GRID),
    transform.orbit_functions: partial(transform.orbit_functions, OrbitGrid("A1", 3)),
}
TAKE_NO_SAMPLES = {
    transform.next_fast_M,
    transform.clear_plan_cache,
    positions,
    neighbor_graph,
}
# These keep their input's dtype, or return labels: (function, its other arguments).
SHAPE_FUNCTIONS = {
    filters.majority: (),
    filters.median: (),
    filters.apply_hysteresis_threshold: (0.5, 1.5),
    feature.peak_local_max: (),
    measure.label: (),
    measure.regionprops_table: (),
    morphology.erosion: (),
    morphology.dilation: (),
    morphology.opening: (),
    morphology.closing: (),
    morphology.distance_transform: (),
    morphology.remove_small_holes: (2,),
    morphology.remove_small_objects: (2,),
    morphology.skeletonize: (),
    morphology.white_tophat: (),
    morphology.black_tophat: (),
    morphology.h_maxima: (1,),
    morphology.binary_fill_holes: (),
    segmentation.boundary_table: (),
    segmentation.expand_labels: (),
    segmentation.find_boundaries: (),
    segmentation.watershed: (),
}
# These take a second image or a seed, and have their rules in tests/morphology.
SEEDED = {morphology.reconstruction, segmentation.clear_border, segmentation.flood}
MODELS = {restoration.estimate_noise}  # in tests/restoration
FILL = {restoration.denoise_spline, restoration.inpaint}  # in tests/restoration
MEASURES = {restoration.estimate_sigma}
CODEC = {
    compression.encode,
    compression.decode,
    compression.tile_map,
    compression.rate_distortion,
}
RESAMPLE = {  # in tests/lattice/test_resampling.py
    getattr(skorbit.lattice, name)
    for name in ("sample", "binned", "to_image", "from_image", "compositions")
}
TAKE_TABLES = {from_indices, from_mixtures, from_points, from_ternary}

TABLE = np.column_stack([12 - GRID.points.sum(axis=1), GRID.points])
LATTICES = {
    "square": (None, (13, 14)),
    "odd-r": ("odd-r", (13, 14)),
    "even-q": ("even-q", (13, 14)),
    "axial": ("axial", (13, 14)),
    "grid": (GRID, (91,)),
    "ternary": (from_ternary(TABLE[:2:-1]), (88,)),
    "points": (from_points(point_list("odd-r", (13, 14))[:4:-1]), (177,)),
}


def name(function):
    return function.__name__


def takes(function, argument):
    return argument in inspect.signature(function).parameters


def call(function, image, **options):
    result = function(image, **IMAGE_FUNCTIONS[function][0], **options)
    return result[0] if isinstance(result, tuple) else result


def unusual_copies(clean, folder):
    read_only = clean.copy()
    read_only.flags.writeable = False
    np.save(folder / "clean.npy", clean)
    return [
        read_only,
        np.repeat(clean, 2, axis=-1)[..., ::2],
        np.flip(np.flip(clean).copy()),
        np.asfortranarray(clean),
        clean.astype(clean.dtype.newbyteorder()),
        np.load(folder / "clean.npy", mmap_mode="r"),
        np.ma.array(clean),
        clean.tolist(),
        pd.Series(clean, np.arange(len(clean))[::-1])
        if clean.ndim == 1
        else pd.DataFrame(clean),
    ]


def test_no_public_function_is_left_out():
    public = {
        getattr(module, name)
        for module in (getattr(skorbit, name) for name in skorbit.__all__)
        if inspect.ismodule(module)
        and module not in (skorbit.data, skorbit.plot, skorbit.estimators)
        for name in module.__all__
    }
    listed = {*IMAGE_FUNCTIONS, *VECTOR_FUNCTIONS, *TAKE_NO_SAMPLES, *TAKE_TABLES}
    listed |= {*SHAPE_FUNCTIONS, *RESAMPLE, *MODELS, *MEASURES, *CODEC}
    # The scorers have their rules in tests/metrics, and locate in tests/plot.
    listed |= {getattr(skorbit.metrics, name) for name in skorbit.metrics.__all__}
    listed |= FILL | SEEDED | {segmentation.slic, skorbit.lattice.locate}
    assert set(filter(inspect.isfunction, public)) == listed


@pytest.mark.parametrize("function", IMAGE_FUNCTIONS, ids=name)
@pytest.mark.parametrize("where", LATTICES)
class TestImages:
    @pytest.fixture
    def run(self, function, where):
        return partial(call, function, lattice=LATTICES[where][0])

    @pytest.fixture
    def image(self, where, rng):
        return rng.random(LATTICES[where][1])

    def test_precision(self, function, run, image):
        for dtype, kept in zip(
            ["f2", "f4", "f8", "?", "u1", "i8"], "ffdddd", strict=True
        ):
            result = run(image.astype(dtype))
            assert result.dtype == (bool if function is feature.canny else kept)
            assert result.shape == image.shape

    def test_only_short_integers_are_scaled(self, function, run, image):
        if function is restoration.denoise_bilateral and not run.keywords["lattice"]:
            pytest.skip("scikit-image rounds the weights of integers more coarsely")
        counts = np.rint(100 * image)
        for dtype, top in (("u1", 255), ("i2", 32767), ("i4", 1), ("u8", 1)):
            expected = run(counts / (1 if function in UNSCALED else top))
            assert_allclose(run(counts.astype(dtype)), expected, atol=1e-9)
        if takes(function, "preserve_range") and function not in UNSCALED:
            assert_allclose(run(counts.astype("u1"), preserve_range=True), run(counts))

    def test_memory_layout(self, run, image, tmp_path):
        before, expected = image.copy(), run(image)
        assert_array_equal(image, before)
        assert not np.shares_memory(expected, image)
        for copy in unusual_copies(image, tmp_path):
            assert_array_equal(run(copy), expected)

    def test_channels_stay_where_they_were(self, function, run, image):
        stack = np.stack([image, image[::-1], image**2, 1 - image])
        expected = run(stack, channel_axis=0)
        if function not in JOIN_CHANNELS:
            assert_allclose(expected[1], run(stack[1]), atol=1e-12)
        for axis in (1, -1):
            result = run(np.moveaxis(stack, 0, axis), channel_axis=axis)
            assert_allclose(np.moveaxis(result, axis, 0), expected, atol=1e-12)
        if run.keywords["lattice"] is not None or function not in TAKE_VOLUMES:
            with pytest.raises(ValueError, match="channel_axis"):
                run(stack)

    def test_missing_samples_never_leak(self, function, run, image, rng):
        mask, gain = rng.random(image.shape) < 0.8, IMAGE_FUNCTIONS[function][1]
        holed, wild = (np.where(mask, image, x) for x in (np.nan, 1e6))
        expected = run(holed)
        assert np.isfinite(expected[mask]).all()
        assert function is feature.canny or np.isnan(expected[~mask]).all()
        results = [run(np.ma.array(wild, mask=~mask))]
        if takes(function, "mask"):
            results.append(run(wild, mask=mask))
        for result in results:
            assert_array_equal(result[mask], expected[mask])
            assert_array_equal(np.asarray(result)[~mask], 1e6 * gain)
        flat = run(np.where(mask, 3.0, np.nan))
        assert_allclose(flat[mask], 3 * gain, atol=1e-9)
        nothing = run(image * np.nan)
        assert (
            not nothing.any() if function is feature.canny else np.isnan(nothing).all()
        )

    def test_refusals(self, run, image):
        with pytest.raises(TypeError, match="real"):
            run(image + 0j)
        image.flat[:2] = np.inf, -np.inf
        with pytest.raises(ValueError, match="2 infinite"):
            run(image)
        with pytest.raises(ValueError, match="empty"):
            run(np.ones((0,) * image.ndim))


@pytest.mark.parametrize("where", LATTICES)
def test_the_codec(where, rng, tmp_path):
    lattice, shape = LATTICES[where]
    encode, image = partial(compression.encode, lattice=lattice), rng.random(shape)
    decode, before = partial(compression.decode, lattice=lattice), image.copy()
    expected = decode(encode(image))
    assert_array_equal(image, before)
    for copy in unusual_copies(image, tmp_path):
        assert_array_equal(decode(encode(copy)), expected)
    assert compression.tile_map(encode(image), lattice=lattice)["size"].shape == shape
    mask = rng.random(shape) < 0.2
    holed = [
        np.ma.array(np.where(mask, x, image), mask=mask) for x in (np.nan, np.inf, 9)
    ]
    assert len(set(map(encode, holed))) == 1
    assert_array_equal(np.isnan(decode(encode(np.where(mask, np.nan, image)))), mask)
    for run in (encode, partial(compression.rate_distortion, lattice=lattice)):
        with pytest.raises(ValueError, match=f"{mask.sum()} infinite"):
            run(np.where(mask, np.inf, image))
        with pytest.raises(ValueError, match="channel_axis"):
            run(np.stack([image] * 3))
        with pytest.raises(TypeError, match="real"):
            run(image + 0j)


@pytest.mark.parametrize("function", MEASURES, ids=name)
@pytest.mark.parametrize("where", LATTICES)
def test_measures(function, where, rng, tmp_path):
    lattice, shape = LATTICES[where]
    run, counts = partial(function, lattice=lattice), np.rint(99 * rng.random(shape))
    expected, mask = run(counts), rng.random(shape) < 0.9
    for copy in [*unusual_copies(counts, tmp_path), counts.astype("u1")]:
        assert run(copy) == pytest.approx(expected)
    stack = np.stack([counts, 2 * counts, 0 * counts], axis=1)
    assert_allclose(run(stack, channel_axis=1), expected * np.array([1, 2, 0]))
    assert run(stack, average_sigmas=True, channel_axis=1) == pytest.approx(expected)
    holed = run(np.where(mask, counts, np.nan))
    assert holed == run(np.where(mask, counts, 1e6), mask=mask) > 0
    if lattice is not None:  # or else it is a volume
        with pytest.raises(ValueError, match="channel_axis"):
            run(stack)
    with pytest.raises(ValueError, match="infinite"):
        run(counts + np.inf)


@pytest.mark.parametrize("function", IMAGE_FUNCTIONS, ids=name)
@pytest.mark.parametrize("lattice", [None, "even-r", "odd-q", "axial"])
def test_constants_of_any_shape(function, lattice):
    for shape in [(1, 1), (1, 7), (7, 1), (2, 3), (19, 21)]:
        for value in (0.0, 0.7):
            result = call(function, np.full(shape, value), lattice=lattice)
            expected = np.full(shape, value * IMAGE_FUNCTIONS[function][1])
            assert_allclose(result.astype(float), expected, atol=1e-9, strict=True)


@pytest.mark.parametrize("function", IMAGE_FUNCTIONS, ids=name)
@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((5, 5), {"lattice": "hex"}, "lattice must be .*'odd-r'.* got 'hex'"),
        ((90,), {"lattice": GRID}, "90 samples, but the lattice has 91"),
        ((5, 5), {"mask": np.ones((4, 5), bool)}, r"mask must have shape \(5, 5\)"),
        ((5, 5, 3), {"channel_axis": 3}, "channel_axis must be from -3 to 2"),
        ((5, 5), {"mode": "edge"}, "mode must be one of"),
        ((5, 5), {"mode": "mirror", "lattice": "odd-r"}, "mode, on hexagonal"),
        ((91,), {"mode": "constant", "lattice": GRID}, "mode, on a simplex"),
        ((5, 5), {"group": "B3", "lattice": "odd-r"}, "group.*'A2'"),
    ],
)
def test_wrong_arguments_are_named(function, shape, options, message):
    known = all(takes(function, option) for option in options)
    with pytest.raises(
        ValueError if known else TypeError, match=message if known else None
    ):
        call(function, np.ones(shape), **options)


@pytest.mark.parametrize(
    "function", [f for f in IMAGE_FUNCTIONS if takes(f, "mode")], ids=name
)
@pytest.mark.parametrize("where", ["odd-r", "even-q", "points"])
def test_constant_mode_puts_cval_outside(function, where, rng):
    lattice, shape = LATTICES[where]
    options = {"lattice": lattice, "mode": "constant", "cval": 2}
    mask = rng.random(shape) < 0.9
    for image in (np.full(shape, 2.0), np.where(mask, 2, np.nan)):
        result = call(function, image, **options)
        assert_allclose(result[mask], 2 * IMAGE_FUNCTIONS[function][1], atol=1e-9)


@pytest.mark.parametrize("function", VECTOR_FUNCTIONS, ids=name)
def test_transforms(function, rng, tmp_path):
    run, counts = VECTOR_FUNCTIONS[function], rng.integers(100, size=91).astype(float)
    expected = run(counts)
    for copy in [*unusual_copies(counts, tmp_path), counts.astype("u1")]:
        assert_allclose(run(copy), expected, atol=1e-9)
    for dtype, kept in zip(["f2", "f4", "f8", "?", "i8"], "ffddd", strict=True):
        assert run(counts.astype(dtype)).real.dtype == kept
    for bad, message in ((np.nan, "2 NaN"), (np.inf, "2 infinite")):
        with pytest.raises(ValueError, match=message):
            run(np.where(np.arange(91) < 2, bad, counts))
    with pytest.raises(ValueError, match="masked"):
        run(np.ma.masked_less(counts, 50))


@pytest.mark.parametrize(
    ("function", "table"),
    [(from_points, point_list("odd-r", (5, 6))), (from_ternary, TABLE / 12)],
)
def test_tables(function, table, tmp_path):
    expected = function(table).positions
    for copy in unusual_copies(table, tmp_path):
        assert_array_equal(function(copy).positions, expected)
    assert table.flags.writeable
    with pytest.raises(ValueError, match="must have shape"):
        function(table.T)
    with pytest.raises(TypeError, match="real"):
        function(table + 0j)


@pytest.mark.parametrize("where", LATTICES)
def test_slic(where, rng, tmp_path):
    lattice, shape = LATTICES[where]
    run = partial(segmentation.slic, n_segments=9, compactness=1, lattice=lattice)
    image = rng.random(shape)
    before, expected = image.copy(), run(image, channel_axis=None)
    for copy in unusual_copies(image, tmp_path):
        assert_array_equal(run(copy, channel_axis=None), expected)
    assert_array_equal(run(image[..., None]), expected)
    assert_array_equal(run(image[None, ..., None], channel_axis=(0, -1)), expected)
    assert_array_equal(image, before)
    with pytest.raises(ValueError, match="infinite"):
        run(image[..., None] + np.inf)


def test_pandas_na_is_missing():
    frame = pd.DataFrame([[1, None], [3, 5]]).convert_dtypes()
    assert_array_equal(filters.mean(frame), filters.mean([[1, np.nan], [3, 5]]))


@pytest.mark.parametrize("function", SHAPE_FUNCTIONS, ids=name)
@pytest.mark.parametrize("where", ["square", "even-q", "points"])
def test_shapes_and_labels(function, where, rng, tmp_path):
    lattice, shape = LATTICES[where]

    def run(image, **options):
        result = function(image, *SHAPE_FUNCTIONS[function], lattice=lattice, **options)
        is_table = isinstance(result, dict)
        return np.column_stack(list(result.values())) if is_table else result

    image, mask = rng.integers(3, size=shape).astype(float), rng.random(shape) < 0.8
    if function is segmentation.expand_labels and lattice is None:
        image = image.clip(0, 1)  # scikit-image settles ties in its own way
    before, expected = image.copy(), run(image)
    for copy in unusual_copies(image, tmp_path):
        assert_array_equal(run(copy), expected)
    if function is not filters.median:  # which halves only floats
        assert_array_equal(run(image.astype(">i8")), expected)
    assert_array_equal(image, before)

    holed = run(np.where(mask, image, np.nan))
    same = mask if holed.shape == shape else ...
    for wild in (0, 9):
        assert_array_equal(
            run(np.where(mask, image, wild), mask=mask)[same], holed[same]
        )

    stack = np.array([[np.where(mask, image, np.nan)], [image]])
    result = run(np.moveaxis(stack, 0, -1), channel_axis=(-1, 0))
    if function is feature.peak_local_max:
        assert_array_equal(result[result[:, -1] == 1, 1:-1], expected)
    elif function in (measure.regionprops_table, segmentation.boundary_table):
        assert_array_equal(result[:, 1:], np.vstack([holed, expected]))
    else:
        assert_array_equal(np.moveaxis(result[0], -1, 0), [holed, expected])
    with pytest.raises(ValueError, match="infinite"):
        run(image + np.inf)
    if lattice is not None:  # to a namesake, a stack of squares is a volume
        with pytest.raises(ValueError, match="channel_axis"):
            run(stack)
