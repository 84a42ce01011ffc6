"""
Your own methods against C and E
================================

One search denoises small images by a Hadamard transform, by PCA, by a gain that
is learned from pairs, and by scikit-image's total variation, beside C and E. Each is
scored on images that it was not fitted to. Total variation wins here.
"""

import numpy as np
import scipy.linalg
import skimage
from matplotlib import pyplot as plt
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline

import skorbit
from skorbit import CoefficientThreshold, OrbitFilter, TransformDomainFilter


class Hadamard(TransformerMixin, BaseEstimator):
    """A transform needs only these three methods."""

    def fit(self, X, y=None):
        self.basis_ = scipy.linalg.hadamard(X.shape[1]) / X.shape[1] ** 0.5
        return self

    def transform(self, X):
        return X @ self.basis_

    def inverse_transform(self, X):
        return X @ self.basis_.T


class Gain(TransformerMixin, BaseEstimator):
    """It requires y, so it is given the coefficients of the clean images."""

    def fit(self, X, y):
        self.gain_ = (X * y).sum(axis=0) / (X * X).sum(axis=0)
        return self

    def transform(self, X):
        return X * self.gain_


photo = skimage.data.camera()[32:288, 128:384] / 255
clean = skimage.util.view_as_blocks(photo, (16, 16)).reshape(-1, 16, 16)
noisy = np.random.default_rng(0).normal(clean, 0.1)

C = skorbit.COrbitTransformer(norm="white")
E = skorbit.EOrbitTransformer(norm="white")
cut = CoefficientThreshold(0.3)
methods = {
    "C": TransformDomainFilter(C, cut),
    "E": TransformDomainFilter(E, cut),
    "Hadamard": TransformDomainFilter(Hadamard(), cut),
    "PCA": TransformDomainFilter(PCA(), cut),
    "C, learned gain": TransformDomainFilter(C, Gain()),
    "total variation": OrbitFilter(skimage.restoration.denoise_tv_chambolle),
}
search = GridSearchCV(
    Pipeline([("method", "passthrough")]),
    {"method": list(methods.values())},
    scoring=skorbit.psnr_scorer,
    cv=KFold(2, shuffle=True, random_state=0),
)
scores = search.fit(noisy, clean).cv_results_["mean_test_score"]

figure, axes = plt.subplots(2, 3, figsize=(9, 6.4), layout="constrained")
for ax, (name, method), score in zip(axes.flat, methods.items(), scores, strict=True):
    result = method.fit(noisy[::2], clean[::2]).transform(noisy)
    ax.imshow(skimage.util.montage(result), cmap="gray", vmin=0, vmax=1)
    ax.set(title=f"{name}: {score:.1f} dB", xticks=[], yticks=[])
plt.show()
