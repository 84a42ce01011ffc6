"""
Digits in a Pipeline
====================

Columns run from low to high frequency, so ``n_components`` keeps the smooth
part of each image. A search picks the group and the number of columns. PCA,
which learns its basis from the digits, needs fewer.
"""

from matplotlib import pyplot as plt
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline

from skorbit import COrbitTransformer

X, y = load_digits(return_X_y=True)
counts = [4, 8, 16, 24, 32, 48]
bases = {group: COrbitTransformer(group) for group in ("A2", "C2", "G2")}
bases["PCA"] = PCA()

figure, ax = plt.subplots(layout="constrained")
for name, basis in bases.items():
    pipeline = Pipeline([("basis", basis), ("classify", KNeighborsClassifier())])
    search = GridSearchCV(pipeline, {"basis__n_components": counts}, cv=3).fit(X, y)
    print(f"{name}: accuracy {search.best_score_:.3f} with {search.best_params_}")
    ax.plot(counts, search.cv_results_["mean_test_score"], "o-", label=name)
ax.set(xlabel="columns kept", ylabel="cross-validated accuracy")
ax.legend()
plt.show()
