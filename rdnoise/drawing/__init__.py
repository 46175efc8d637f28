"""A figure's plugin may use these names to draw in rdnoise's style.

`__init__.pyi` lists the names. matplotlib is loaded when a name is first used.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
