"""How does noise change the way a spiral wave turns?

`__init__.pyi` lists the public names. Each is loaded when it is first used, so importing rdnoise costs nothing.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
