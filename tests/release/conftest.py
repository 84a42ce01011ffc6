import pytest

from skorbit.feature import _thinning


@pytest.fixture(autouse=True)
def canny_as_released(monkeypatch):
    """A corrected result: up to 0.3.0, a peak counted only along the nearest axis.

    With that one angle put back, all else about `canny` must be as it was.
    """
    monkeypatch.setitem(_thinning._ACROSS, 3, 30.001)
