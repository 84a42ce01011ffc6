"""
What a transformer is doing
===========================

A fitted transformer draws its own functions and spectrum, continues an image between
its samples, and serves as a linear operator. Here that operator recovers a picture with
few coefficients from 40% of its samples.
"""

import numpy as np
import skimage
from matplotlib import pyplot as plt
from scipy.sparse.linalg import svds

import skorbit
from skorbit import lattice, plot

on = {"lattice": "axial"}
photo = skimage.data.camera() / 255
at = lattice.positions("axial", (48, 48))
image = lattice.sample(skimage.filters.gaussian(photo), 2 * at + [90, 150]).reshape(
    48, 48
)
transformer = skorbit.COrbitTransformer(**on)
row = transformer.fit_transform(image[None])

figure, axes = plt.subplot_mosaic("aab;cde", figsize=(11, 6.5), layout="constrained")
plot.basis_functions(transformer, 10, columns=5, ax=axes["a"])
plot.spectrum(row, transformer, ax=axes["b"])
axes["b"].set(title="Spectrum", xlabel="cycles per step")
fine = transformer.interpolate(row, lattice.positions("axial", (189, 189)) / 4)
plot.image(fine.reshape(189, 189), cmap="gray", ax=axes["c"], **on)
axes["c"].set_title("Zoomed four times")

# Of all images through the known samples, find the one with the least Σ|coefficients|,
# by a primal-dual iteration. It needs the adjoint, and not the inverse.
sparse = skorbit.CoefficientThreshold(keep=0.05).fit_transform(row)
truth = transformer.inverse_transform(sparse).ravel()
known = np.random.default_rng(0).random(truth.size) < 0.4
A = transformer.linear_operator()
step = 0.99 / svds(A, 1, return_singular_vectors=False)[0]
x, dual = truth * known, np.zeros(A.shape[0])
for _ in range(600):
    new = np.where(known, truth, x - step / 10 * (A.H @ dual))
    dual = np.clip(dual + step * 10 * (A @ (2 * new - x)), -1, 1)
    x = new

plot.image(
    truth.reshape(48, 48), mask=known.reshape(48, 48), cmap="gray", ax=axes["d"], **on
)
plot.image(x.reshape(48, 48), cmap="gray", ax=axes["e"], **on)
axes["d"].set_title("40% of a sparse picture")
axes["e"].set_title(f"Recovered, with an error of {np.std(x - truth):.0e}")
for name in "cde":
    axes[name].set_axis_off()
plt.show()
