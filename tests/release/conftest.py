import re

import pytest

from skorbit.feature import _canny
from skorbit.measure import _properties
from skorbit.segmentation import _boundaries


@pytest.fixture(autouse=True)
def canny_as_released(monkeypatch):
    """A corrected result: up to 0.3.0, a peak counted only along the nearest axis.

    With that one angle put back, all else about `canny` must be as it was.
    """
    monkeypatch.setitem(_canny._ACROSS, 3, 30.001)


@pytest.fixture(autouse=True)
def geometry_as_released(request, monkeypatch):
    """Corrected results: indices lay transposed, and cells on walls counted as whole.

    With those put back for the named calls, all else about them must be as it was.
    """
    name = request.node.name.partition("[")[2].removesuffix("]")
    if re.match(r"(plot\.\w+|to_image), indices", name):
        lattice = request.module.CALLS[name].keywords["lattice"]
        monkeypatch.setattr(lattice, "axes", "xy")
    outlines = "outlines|boundary_table|shapes|shapes with a spacing"
    if re.match(f"({outlines}), (ternary|3 components|A2 C)", name):
        for module in (_properties, _boundaries):
            monkeypatch.setattr(module, "cut_cells", lambda *_: None)
