"""Edge detectors on real data: python edges.py BSDS_FOLDER TITANIUM_FILE [--learned]

The folder holds train/ and val/, with a .jpg and an .npz of boundaries for each image.
"""

import sys
import tracemalloc
from functools import partial
from pathlib import Path

from common import header, row, timed

# isort: split
import numpy as np
from skimage import color, io
from sklearn.metrics import average_precision_score

from skorbit import LearnedEdgeDetector, OrbitEdgeDetector, lattice, segmentation
from skorbit.metrics import boundary_scorer

TOLERANCE = 0.0075 * np.hypot(321, 481)
score = partial(boundary_scorer, tolerance=TOLERANCE, one_to_one=True)


def read(folder):
    paths = sorted(folder.glob("*.jpg"))
    truths = [list(np.load(x.with_suffix(".npz"))["boundaries"]) for x in paths]
    return [io.imread(x) / 255 for x in paths], truths


def photographs(folder):
    (train, train_maps), (val, val_maps) = read(folder / "train"), read(folder / "val")
    grey_train, grey = ([color.rgb2gray(x) for x in part] for part in (train, val))
    header("detector", "F on val", "seconds to fit", "to score")
    detectors = [OrbitEdgeDetector(sigma=x, thin=True) for x in (2, 3, 4)]
    detectors += [
        OrbitEdgeDetector("canny", sigma=x, low_threshold=high / 2, high_threshold=high)
        for x in (2, 3)
        for high in (0.15, 0.2, 0.3)
    ]
    cases = [(x, grey_train, grey) for x in detectors]
    cases = cases if "--learned" not in sys.argv else []
    cases += [(LearnedEdgeDetector(random_state=0), grey_train, grey)]
    cases += [(LearnedEdgeDetector(random_state=0, channel_axis=-1), train, val)]
    for model, X, held_out in cases:
        fitting = timed(model.fit, X, train_maps)[1]
        f, scoring = timed(score, model, held_out, val_maps)
        row(" ".join(repr(model).split()), f"{f:.3f}", fitting, scoring)
    header("images", "peak MB of fit")
    for count in (3, 25):
        tracemalloc.start()
        LearnedEdgeDetector().fit(grey_train[:count], train_maps[:count])
        row(count, round(tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()


def titanium(path):
    table = np.genfromtxt(path, names=True)
    scan = lattice.from_points(np.column_stack([table["x"], table["y"]]))
    X, left = table["iq"][None], table["x"] < np.median(table["x"])
    truth = segmentation.find_boundaries(table["grainId"].astype(int), lattice=scan)
    taught = np.where(left, table["grainId"], np.nan)[None]
    header("detector", "average precision on the right half")
    for model in (
        *(OrbitEdgeDetector(sigma=x) for x in (0, 1, 2)),
        LearnedEdgeDetector(thin=False, random_state=0),
        LearnedEdgeDetector(random_state=0),
    ):
        name = repr(model)
        edges = model.set_params(lattice=scan).fit(X, taught).transform(X)[0]
        row(name, average_precision_score(truth[~left], edges[~left]))


if __name__ == "__main__":
    titanium(sys.argv[2])
    photographs(Path(sys.argv[1]))
