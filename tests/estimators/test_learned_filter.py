import tracemalloc

import numpy as np
import pytest
from lattices import EVERY_LATTICE, HEXAGONAL, positions
from scipy import ndimage
from skimage import data
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skorbit import LearnedOrbitFilter, OrbitFilter, OrbitGrid, filters, metrics

NO_GROUP = "2 components", "4 components"
OWN_FAMILY = "ternary", "C2 grid", "A2 S grid", "A3 grid"
CASES = [(name, "C") for name in EVERY_LATTICE if name not in NO_GROUP]
CASES += [(name, "E") for name, _ in CASES if name not in OWN_FAMILY]


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def assert_recovers(X, radius=2, **options):
    """Convolve with random weights, and find them again."""
    model = LearnedOrbitFilter(radius, **options)
    keys = model.fit(X, X).kernel_
    kernel = dict(
        zip(keys, np.random.default_rng(1).normal(size=len(keys)), strict=True)
    )
    y = [filters.convolve(x, kernel, **options) for x in X]
    assert model.fit(X, y).kernel_ == pytest.approx(kernel, abs=1e-6)
    for found, expected in zip(model.transform(X), y, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("missing", [0, 0.02])
@pytest.mark.parametrize(("name", "family"), CASES)
def test_recovers_a_kernel_on_every_lattice(name, missing, family):
    lattice, shape = EVERY_LATTICE[name]
    X = noise(4, *shape)
    X[np.random.default_rng(2).random(X.shape) < missing] = np.nan
    assert_recovers(X, lattice=lattice, family=family)


def test_recovers_a_kernel_on_a_grid_of_family_e():
    grid = OrbitGrid("A2", 12, "E")
    assert_recovers(noise(2, len(grid)), lattice=grid, family="E")


@pytest.mark.parametrize("lattice", [None, "odd-q"])
def test_recovers_a_kernel_from_colour_images_of_unequal_sizes(lattice):
    X = [noise(12, 15, 3), noise(17, 9, 3), noise(1, 1, 3)]
    X[0][5, 5, 1] = np.nan
    assert_recovers(X, lattice=lattice, channel_axis=-1)


@pytest.mark.parametrize(
    ("lattice", "group"), [(None, "G2"), (None, "A2"), *((x, "A2") for x in HEXAGONAL)]
)
def test_recovers_a_kernel_of_another_group(lattice, group):
    assert_recovers(noise(1, 25, 30), 3, lattice=lattice, group=group)


def test_recovers_a_kernel_from_a_very_smooth_image():
    assert_recovers(ndimage.gaussian_filter(noise(64, 64), 4, truncate=9)[None] + 9, 4)


@pytest.mark.parametrize("lattice", [None, "even-r"])
def test_equals_least_squares_over_rings(lattice):
    # Within 2 steps, each orbit of C2 or G2 is all the samples at one distance.
    X, y = noise(2, 50, 14, 13)
    y[:, 6, 6] = X[::2, 3, 4] = np.nan
    down, right = (x.ravel() for x in positions(lattice, (14, 13)))
    distances = np.hypot(down - down[:, None], right - right[:, None]).round(6)
    rings = np.array([distances == x for x in np.unique(distances[distances <= 2])])
    inner = rings.sum(axis=(0, 2)) == rings.sum(axis=(0, 2)).max()
    y.reshape(50, -1)[:, ~inner] = np.nan
    flat = X.reshape(50, -1)
    sums = np.nan_to_num(flat) @ rings
    used = ~(np.isnan(flat) @ rings.any(axis=0)) & ~np.isnan(y.reshape(50, -1))
    expected = np.linalg.lstsq(sums[:, used].T, y.reshape(50, -1)[used])[0]
    found = LearnedOrbitFilter(2, lattice=lattice).fit(X, y).kernel_
    np.testing.assert_allclose(list(found.values()), expected, atol=1e-12)


def test_keys_are_dominant_and_e_splits_the_orbits_off_the_mirrors():
    X = noise(1, 20, 20)
    keys = list(LearnedOrbitFilter(2.3).fit(X, X).kernel_)
    assert keys == [(0, 0), (0, 1), (1, 0), (0, 2), (1, 1)]
    assert list(LearnedOrbitFilter(2.3, family="E").fit(X, X).kernel_)[:-1] == keys


def test_masked_cells_of_y_are_missing():
    X, y = noise(2, 5, 64)
    expected = LearnedOrbitFilter().fit(X, np.where(y > 2, np.nan, y)).kernel_
    assert LearnedOrbitFilter().fit(X, np.ma.masked_greater(y, 2)).kernel_ == expected


def test_memory_does_not_grow_with_the_number_of_images():
    peaks = []
    for count in (4, 4, 32):
        X = noise(count, 128, 128)
        tracemalloc.start()
        LearnedOrbitFilter(1).fit(X, X)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


@pytest.mark.parametrize("scorer", [metrics.psnr_scorer, metrics.ssim_scorer])
def test_a_search_finds_that_a_wider_kernel_deblurs_better(scorer):
    clean = data.camera()[100:228, 150:278].reshape(4, 32, 128) / 255
    blurred = ndimage.gaussian_filter(clean, (0, 1, 1))
    model = make_pipeline(OrbitFilter("mean"), LearnedOrbitFilter())
    choices = {"learnedorbitfilter__radius": [0, 1, 3]}
    search = GridSearchCV(model, choices, scoring=scorer, cv=2).fit(blurred, clean)
    assert (np.diff(search.cv_results_["mean_test_score"]) > 0).all()


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({}, noise(3, 6, 7), "one clean image for each"),
        ({}, noise(1, 6, 7), "one clean image for each"),
        ({}, noise(2, 7, 6), "one clean image for each"),
        ({}, np.full((2, 6, 7), np.inf), "inf"),
        ({}, np.full((2, 6, 7), np.nan), "only 0 samples"),
        ({"lattice": "odd-r"}, noise(2, 6, 7), "smaller radius"),
        ({"radius": 1e9}, noise(2, 6, 7), "radius"),
        ({"radius": -1}, noise(2, 6, 7), "radius"),
        ({"family": "Q"}, noise(2, 6, 7), "family"),
    ],
)
def test_bad_input_is_refused(options, y, message):
    with pytest.raises(ValueError, match=message):
        LearnedOrbitFilter(**options).fit(noise(2, 6, 7), y)


def test_labels_for_y_get_a_warning():
    X = noise(2, 8, 8)
    with pytest.warns(UserWarning, match="y holds no images"):
        np.testing.assert_allclose(LearnedOrbitFilter().fit_transform(X, [0, 1]), X)
