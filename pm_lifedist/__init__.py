"""Lifetime distributions for PyMC, with maximum likelihood, MAP and posterior side by side."""

import lazy_loader

# The public names are listed in __init__.pyi and load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = "0.1.0"
