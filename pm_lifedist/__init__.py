"""Lifetime distributions for PyMC, with maximum likelihood, MAP and posterior side by side."""

import lazy_loader

from pm_lifedist._base.version import VERSION as _VERSION

# The public names are listed in __init__.pyi and load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = _VERSION
