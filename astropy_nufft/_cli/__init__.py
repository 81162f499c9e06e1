"""The ``astropy-nufft`` command."""

from .command import main

__all__ = ["main"]
