"""Calls that every release must answer as version 0.3.0 did: those that were new in it.

The files in `files/0.3.0` were written by running this as a script under that version,
commit 0b743d9. Never write them again: a new release adds files of its own.
"""

import json
import pickle
import warnings
from functools import partial
from itertools import product
from unittest import mock

import numpy as np
import released_0_2
import released_calls
from released_0_2 import drawn, near_samples, on_flags, on_labels, three_labels
from released_calls import samples
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skorbit
from skorbit import CoefficientQuantizer as Quantizer
from skorbit import CoefficientThreshold as Threshold
from skorbit import (
    DCTTransformer,
    OrbitTransformer,
    TransformDomainFilter,
    feature,
    filters,
    measure,
    metrics,
    morphology,
    plot,
    restoration,
    segmentation,
)
from skorbit import lattice as geometry

FILES = released_calls.FILES / "0.3.0"
PACKAGES = [*released_0_2.PACKAGES, "metrics"]
FOOTPRINT = np.array([[1, 1, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1], [0, 0, 0]], bool)
PLACES = (
    *("None", "odd-r", "even-q", "axial", "hexagonal points", "square points"),
    *("ternary", "G2 E", "slides", "3 components"),
)


def lattices():
    every = released_0_2.lattices()
    return {name: every[name] for name in PLACES}


def boundary_table(image, lattice):
    table = segmentation.boundary_table(three_labels(image), lattice=lattice)
    return list(table.values())


def binned(image, lattice, statistic):
    at = np.tile(near_samples(image, lattice), (3, 1))
    return geometry.binned(
        at, samples(len(at)), statistic=statistic, lattice=lattice, shape=image.shape
    )


def region_table(image, lattice, **options):
    properties = "area", "perimeter", "eccentricity", "feret_diameter_max"
    table = measure.regionprops_table(
        three_labels(image), image, properties, lattice=lattice, **options
    )
    return list(table.values())


ON_IMAGES = {
    "median with a footprint": partial(filters.median, footprint=FOOTPRINT),
    "padded median": partial(filters.median, mode="constant", cval=0.4),
    "erosion with a footprint": partial(morphology.erosion, footprint=FOOTPRINT),
    "padded dilation": partial(morphology.dilation, mode="constant", cval=0.7),
    "repeated opening": partial(morphology.opening, footprint=[(FOOTPRINT, 2)]),
    "few peaks": partial(feature.peak_local_max, num_peaks=3, exclude_border=0),
    "high peaks": partial(feature.peak_local_max, threshold_rel=0.8),
    "distances": on_flags(morphology.distance_transform, spacing=2.5),
    "min_size": on_flags(morphology.remove_small_objects, min_size=2),
    "area_threshold": on_flags(morphology.remove_small_holes, area_threshold=2),
    "connected labels": on_labels(measure.label, connectivity=1),
    "outer boundaries": on_labels(
        segmentation.find_boundaries, mode="outer", background=1
    ),
    "compact watershed": partial(segmentation.watershed, compactness=0.1),
    "watershed lines": partial(segmentation.watershed, watershed_line=True),
    "boundary_table": boundary_table,
    "shapes": region_table,
    "shapes with a spacing": partial(region_table, spacing=0.5),
    "binned sums": partial(binned, statistic="sum"),
    "locate": lambda image, lattice: geometry.locate(
        near_samples(image, lattice), lattice=lattice
    ),
    "denoise outliers": partial(restoration.denoise_orbit, sigma=0.08, outliers=True),
    "spline deviation": partial(
        restoration.denoise_spline, smoothing=2.0, return_std=True
    ),
    "unclipped wiener": partial(restoration.wiener, psf=0.8, balance=0.05, clip=False),
    "plot.points": lambda image, lattice: drawn(
        plot.points, near_samples(image, lattice), lattice=lattice
    ),
}


def transformers():
    """Return unfitted transformers, each with the shape of its images."""
    found = {}
    for size, shape in product((None, 4, (3, 5)), ((9, 10), (8, 8), (5, 17))):
        found[f"DCT {size} {shape}"] = DCTTransformer(tile_size=size), shape
    for group in ("A1xA1", "A2", "C2", "G2"):
        families = skorbit.WeylGroup(group).families
        for family, size, where in product(families, (None, 4), (None, "odd-r")):
            model = OrbitTransformer(
                group, family=family, tile_size=size, norm="white", lattice=where
            )
            found[f"{group} {family} {size} {where}"] = model, (9, 11)
    for where, (lattice, shape) in lattices().items():
        model = OrbitTransformer(norm="white", lattice=lattice)
        found[f"white, {where}"] = model, shape
    colour = {"mix_channels": True, "channel_axis": -1, "tile_size": 4}
    found["mixed DCT"] = DCTTransformer(n_components=100, **colour), (9, 10, 3)
    found["mixed E"] = skorbit.EOrbitTransformer(**colour), (9, 10, 3)
    return found


def columns(model, shape):
    X = samples((1, *shape))
    return np.vstack([model.fit(X).transform(X), model.frequencies_])


def domain_filters():
    """Return unfitted filters, each with the shape of its images."""
    found, C = {}, partial(OrbitTransformer, norm="white")
    steps = {
        "hard": Threshold(0.2137),
        "soft": Threshold(0.1, rule="soft"),
        "rounded": Quantizer(0.2137, dead_zone=0.15),
    }
    for (name, step), where in product(steps.items(), (None, "odd-r", "even-q")):
        for kind, transformer in {
            "DCT": DCTTransformer(tile_size=8),
            "C": C(tile_size=8),
            "E": C("C2", family="E", tile_size=(4, 6)),
            "whole": C(),
        }.items():
            model = TransformDomainFilter(transformer, step, shifts=3, lattice=where)
            found[f"{name} {kind}, {where}"] = model, (19, 21)
    for where, (lattice, shape) in lattices().items():
        model = TransformDomainFilter(None, steps["soft"], shifts=2, lattice=lattice)
        found[f"default transformer, {where}"] = model, shape
    mixed = C(tile_size=6, mix_channels=True, channel_axis=-1)
    found["mixed"] = TransformDomainFilter(mixed, steps["hard"], shifts=2), (12, 14, 3)
    found["largest"] = TransformDomainFilter(C(), Threshold(keep=0.2)), (12, 14)
    found["PCA"] = TransformDomainFilter(PCA(2), "passthrough"), (12, 14)
    return found


def filtered(model, shape, holed):
    X = samples((3, *shape))
    if holed:
        X = np.where(np.arange(X.size).reshape(X.shape) % 13 == 5, np.nan, X)
    return model.fit_transform(X)[0]


def experiments():
    """Return unfitted estimators that scorers take, with the shape of their images."""
    found = {}
    for where, channels in product((None, "odd-r"), ((), (3,))):
        layout = {"lattice": where, "channel_axis": -1 if channels else None}
        C = partial(OrbitTransformer, tile_size=8, norm="white", **layout)
        blur = partial(skorbit.OrbitFilter, "gaussian", **layout)
        for name, model in {
            "blur": blur(),
            "smoothest": C(n_components=200),
            "coder": make_pipeline(C(), Quantizer(0.2137)),
            "blur and coder": make_pipeline(blur(), C(), Quantizer(0.2137)),
            "spun coder": TransformDomainFilter(C(), Quantizer(0.2137), shifts=2),
            "edges": make_pipeline(blur(), skorbit.OrbitEdgeDetector(**layout)),
        }.items():
            found[f"{name}, {where}, {channels}"] = model, (16, 18, *channels)
    scaled = make_pipeline(StandardScaler(), OrbitTransformer(n_components=50))
    return found | {"scaled": (scaled, (256,)), "PCA": (PCA(2), (256,))}


def score(scorer, model, shape, with_y):
    X = samples((4, *shape))
    y = three_labels(X) if scorer is metrics.boundary_scorer else 0.9 * X + 0.05
    return scorer(model.fit(X), X, y if with_y else None)


def calls():
    """Return each call by its name. The files hold those that the version accepted."""
    found = {}
    for where, (lattice, shape) in lattices().items():
        whole = samples(shape)
        holed = np.where(np.arange(whole.size).reshape(shape) % 13 == 5, np.nan, whole)
        for name, function in ON_IMAGES.items():
            found[f"{name}, {where}"] = partial(function, whole, lattice=lattice)
            found[f"{name}, {where}, holed"] = partial(function, holed, lattice=lattice)
    volume = samples((5, 6, 7))
    for function in (filters.gaussian, filters.median, morphology.erosion):
        found[f"{function.__name__} of a volume"] = partial(function, volume)
    for name, entry in transformers().items():
        found[f"columns of {name}"] = partial(columns, *entry)
    for name, entry in domain_filters().items():
        found[f"filter {name}"] = partial(filtered, *entry, False)
        found[f"filter {name}, holed"] = partial(filtered, *entry, True)
    for (name, entry), scorer in product(experiments().items(), metrics.__all__):
        call = partial(score, getattr(metrics, scorer), *entry)
        found[f"{scorer} of {name}"] = partial(call, True)
        if scorer in ("psnr_scorer", "ssim_scorer"):
            found[f"{scorer} of {name}, with no y"] = partial(call, False)
    return found


def stored_objects():
    """Return fitted estimators, with the shape of their images."""
    stored = {
        name: entry
        for name, entry in (transformers() | domain_filters()).items()
        if name.startswith(("DCT 4", "white", "mixed", "default", "rounded", "largest"))
    }
    auto = {"shifts": 2, "channel_axis": -1}
    stored["automatic"] = TransformDomainFilter(**auto), (16, 24, 3)
    stored["quantizer"] = Quantizer(np.linspace(0.1, 0.3, 20)), (20,)
    stored["OrbitDenoiser"] = skorbit.OrbitDenoiser(0.08, outliers=True), (18, 20)
    for model, shape in stored.values():
        model.fit(samples((2, *shape)))
    two_sizes = [samples((9, 10)), samples((12, 8))]
    model = TransformDomainFilter(step=Quantizer(0.2137), shifts=2).fit(two_sizes)
    return stored | {"two sizes": (model, (12, 8)), "another size": (model, (7, 13))}


def use(stored, shape):
    """Return what a stored estimator makes of some samples, and their bits."""
    X = samples((1, *shape))
    bits = stored.bits(X) if hasattr(stored, "bits") else []
    return np.append(stored.transform(X), bits)


def with_all_packages(function):
    with mock.patch.object(released_calls, "PACKAGES", PACKAGES):
        return dict(function())


def accepted_results():
    results = {}
    for name, call in calls().items():
        try:
            with warnings.catch_warnings(action="error", category=UserWarning):
                results[name] = np.asarray(call())
        except (ValueError, UserWarning) as refusal:
            print(f"{name}: {refusal}")
    return results


if __name__ == "__main__":
    assert skorbit.__version__ == "0.3.0"
    FILES.mkdir()
    interface = with_all_packages(released_calls.interface)
    lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in interface.items())
    (FILES / "signatures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    objects = stored_objects()
    np.savez_compressed(FILES / "results.npz", **accepted_results())
    uses = {name: use(*stored) for name, stored in objects.items()}
    np.savez_compressed(FILES / "uses.npz", **uses)
    names = with_all_packages(released_calls.public_objects)
    for name, content in {"objects": objects, "names": names}.items():
        (FILES / f"{name}.pickle").write_bytes(pickle.dumps(content, 4))
