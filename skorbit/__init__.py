"""Weyl group orbit transforms: cosine and Fourier transforms of triangles."""

import lazy_loader

__version__ = "0.4.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
