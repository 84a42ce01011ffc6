"""Feature detectors in scikit-image's style, for every planar lattice."""

from ._canny import canny

__all__ = ["canny"]
