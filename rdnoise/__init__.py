"""How does noise change the way a spiral wave turns?

`__init__.pyi` lists the public names. Each is loaded when it is first used, so importing rdnoise costs nothing.
"""

import os

import lazy_loader

__version__ = "0.3.0"

if not os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111
    from .runtime.cache import cache_directory as _cache_directory

    # zarr imports CuPy where it is installed, and that fails if it cannot make its cache in the home folder.
    os.environ.setdefault("CUPY_CACHE_DIR", str(_cache_directory("cupy")))

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
