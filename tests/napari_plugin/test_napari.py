"""The plugin, with stand-ins for napari's layers, which run without napari."""

import threading
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
import skimage
from npe2 import PluginManifest
from numpy.testing import assert_allclose, assert_array_equal

from skorbit import compression, data, feature, filters, measure, restoration
from skorbit._napari import _samples, _widgets
from skorbit.lattice import from_points, positions, to_image

MANIFEST = PluginManifest.from_distribution("skorbit")
COMMANDS = {command.id: command for command in MANIFEST.contributions.commands}
WIDGETS = [
    getattr(_widgets, COMMANDS[widget.command].python_name.partition(":")[2])
    for widget in MANIFEST.contributions.widgets
]
PHOTO = skimage.data.astronaut()[100:148, 200:240]


def layer(data, rgb=False, multiscale=False, **metadata):
    placement = dict.fromkeys(("translate", "rotate", "shear", "affine"))
    placement |= {"units": ("um", "um"), "axis_labels": ("y", "x")}
    look = {"name": "x", "contrast_limits": [0, 255], "colormap": "gray"}
    look |= {"gamma": 0.5, "blending": "additive"}
    contents = {
        "data": data,
        "rgb": rgb,
        "multiscale": multiscale,
        "metadata": metadata,
    }
    placement["data_to_world"] = lambda cell: cell * [1, 2, 3][-len(cell) :]
    return SimpleNamespace(scale=(2, 3), **contents, **look, **placement)


def test_the_manifest_is_valid():
    MANIFEST.validate_imports()
    assert len(WIDGETS) == 7
    assert {x.key for x in MANIFEST.contributions.sample_data} == set(data.__all__)


def test_labels_and_squares():
    source = layer(PHOTO[..., 0], lattice="odd-r")
    values, _, kind = _widgets.label(source).result()
    assert kind == "labels"
    assert_array_equal(values, measure.label(source.data > 127.5, lattice="odd-r"))
    values, look, _ = _widgets.to_squares(source).result()
    assert_array_equal(values, to_image(source.data, lattice="odd-r")[0])
    assert (look["scale"], look["metadata"]) == ((1.5, 1.5), {"lattice": "square"})
    colour = _widgets.to_squares(layer(PHOTO, rgb=True, lattice="odd-r")).result()[0]
    assert (colour.shape, colour.dtype) == ((*values.shape, 3), np.uint8)
    with pytest.raises(ValueError, match="choose its hexagonal lattice"):
        _widgets.to_squares(layer(PHOTO))


@pytest.mark.parametrize(
    "widget", [x for x in WIDGETS if x not in (_widgets.label, _widgets.to_squares)]
)
def test_each_widget_takes_every_kind_of_layer(widget):
    grey, rgba = PHOTO[..., 0], np.dstack([PHOTO, PHOTO[..., 1]])
    values, look, kind = widget(layer(grey)).result()
    assert (values.shape, look["scale"], kind) == (grey.shape, (2, 3), "image")
    for key in ("units", "axis_labels", "gamma", "blending"):
        assert look[key] == getattr(layer(grey), key)
    assert_allclose(widget(layer(np.stack([grey // 2, grey]))).result()[0][1], values)
    assert_allclose(widget(layer([grey, grey[::2]], False, True)).result()[0], values)
    assert_allclose(widget(layer(da.from_array(grey, 30))).result()[0], values)

    colour, look, _ = widget(layer(rgba, rgb=True)).result()
    if look["rgb"]:
        assert colour.dtype == np.uint8
        assert_array_equal(colour[..., 3], rgba[..., 3])
        assert np.abs(colour - rgba.astype(int)).mean() < 10
    else:
        assert colour.shape == grey.shape
    with pytest.raises(ValueError, match="no image layer"):
        widget(None)


def test_widgets_give_the_library_s_results():
    grey = PHOTO[..., 0]
    source, options = layer(grey, lattice="odd-q"), {"lattice": "odd-q"}
    for future, expected in (
        (
            _widgets.filter_image(source, "sharpen"),
            filters.sharpen(grey * 1.0, **options),
        ),
        (_widgets.find_edges(source), filters.edges(grey * 1.0, 1, **options)),
        (_widgets.find_edges(source, "canny"), feature.canny(grey, **options)),
        (
            _widgets.denoise(source, 9),
            restoration.denoise_orbit(grey * 1.0, 9, **options),
        ),
        (
            _widgets.preview_compression(source, 30, lattice="square"),
            compression.decode(compression.encode(grey, 30)),
        ),
    ):
        assert_allclose(future.result()[0], expected, atol=1e-9)


def test_work_leaves_the_window_s_thread_free(monkeypatch):
    go_on = threading.Event()

    def slow(image, **_):
        assert go_on.wait(10)
        return image

    monkeypatch.setattr(restoration, "denoise_orbit", slow)
    future = _widgets.denoise(layer(PHOTO[..., 0]))
    assert not future.done()
    go_on.set()
    assert future.result()[1]["name"].startswith("x, denoised")


@pytest.mark.parametrize("name", data.__all__)
def test_samples_go_through_every_widget(name):
    ((image, look, _),) = getattr(_samples, name)()
    for widget in set(WIDGETS) - {_widgets.label, _widgets.to_squares}:
        result = widget(layer(image, **look.get("metadata", {}))).result()[0]
        assert_array_equal(np.isnan(result), np.isnan(image))


@pytest.mark.parametrize("name", ["hexagonal_scan", "camera_event"])
def test_samples_keep_their_neighbours(name):
    xy, values, _ = getattr(data, name)()
    smooth = filters.mean(getattr(_samples, name)()[0][0], lattice="axial")
    expected = filters.mean(values, lattice=from_points(xy))
    assert_allclose(np.sort(smooth[~np.isnan(smooth)]), np.sort(expected))


@pytest.mark.parametrize("lattice", ["odd-r", "even-r", "odd-q", "even-q", "axial"])
def test_squares_keep_a_shape_with_no_symmetry_in_place(lattice):
    at = positions(lattice, (24, 30))
    down, right = (at - at.mean(axis=0) - [1, -2]).T
    values = np.exp(-((down + right / 2) ** 2) / 4 - right**2 / 12)
    source = layer(values.reshape(24, 30), lattice=lattice)
    source.data_to_world = lambda cell: cell
    pixels, look, _ = _widgets.to_squares(source).result()
    cells = np.argwhere(~np.isnan(pixels))
    world = (cells * look["scale"]) @ look["affine"][:2, :2].T + look["affine"][:2, 2]
    weights = pixels[tuple(cells.T)].clip(0)
    centre = np.average(at - at[0], 0, values)
    assert_allclose(np.average(world, 0, weights), centre, atol=0.02)
    spread = np.cov(at.T, aweights=values, ddof=0)
    assert_allclose(np.cov(world.T, aweights=weights, ddof=0), spread, atol=0.05)
