"""Where samples sit, and how an image is cut into fundamental domains."""

from ._tiling import OrbitTiling

__all__ = ["OrbitTiling"]
