"""
Edges: the gradient, Canny and a learned detector
=================================================

Grains differ a little in brightness, a dark groove runs between them, and noise covers
it all. Each detector is tuned on four such images, and scored on two others, with edges
matched one to one. The gradient and Canny outline a groove twice. The learned detector
draws it once, on either lattice.
"""

from functools import partial

import numpy as np
from matplotlib import pyplot as plt
from scipy.spatial import KDTree
from sklearn.model_selection import GridSearchCV

import skorbit
from skorbit import LearnedEdgeDetector, OrbitEdgeDetector, metrics, plot

scorer = partial(metrics.boundary_scorer, one_to_one=True)


def scans(lattice, shape):
    """Return six images of the same scenes on any lattice, and their grains."""
    rng, xy = np.random.default_rng(0), skorbit.lattice.positions(lattice, shape)
    scenes = [KDTree(rng.uniform(0, 72, (9, 2))).query(xy, 2) for _ in range(6)]
    distances, nearest = np.swapaxes(scenes, 0, 1)
    grains = nearest[..., 0].astype(int)
    grooves = np.exp(-np.square(np.diff(distances)[..., 0] / 3))
    images = rng.normal(0.6 + grains / 30 - 0.3 * grooves, 0.08)
    return images.reshape(6, *shape), grains.reshape(6, *shape)


figure, axes = plt.subplots(2, 4, figsize=(11, 6), layout="constrained")
for row, lattice, shape in zip(
    axes, (None, "odd-r"), ((72, 72), (83, 72)), strict=True
):
    X, y = scans(lattice, shape)
    sigmas = {"sigma": [1, 2, 3]}
    searches = {
        "gradient": (OrbitEdgeDetector(thin=True), sigmas),
        "Canny": (OrbitEdgeDetector("canny"), sigmas | {"high_threshold": [0.15, 0.3]}),
        "learned": (LearnedEdgeDetector(random_state=0), {"sigmas": [(1, 2, 4)]}),
    }
    plot.image(X[4], lattice=lattice, cmap="gray", ax=row[0])
    row[0].set_title("Hexagons" if lattice else "Squares")
    for ax, (name, (detector, choices)) in zip(row[1:], searches.items(), strict=True):
        detector.set_params(lattice=lattice)
        search = GridSearchCV(detector, choices, scoring=scorer, cv=2).fit(X[:4], y[:4])
        plot.image(search.transform(X[4:])[0], lattice=lattice, cmap="gray_r", ax=ax)
        ax.set_title(f"{name}: F = {search.score(X[4:], y[4:]):.2f}")
for ax in axes.flat:
    ax.set(xticks=[], yticks=[])
plt.show()
