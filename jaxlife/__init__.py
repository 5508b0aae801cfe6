"""Inference for lifetime distributions, on JAX."""

import lazy_loader

from jaxlife import _old_names

# It has to see any fork, so it cannot wait for first use.
from jaxlife.engine.hardware import forks as _forks  # noqa: F401

__version__ = "0.2.0"

_old_names.install()

# The public names are listed in __init__.pyi and load on first use, so importing is instant.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
