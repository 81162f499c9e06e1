"""Periodic signals of any shape, in the noise of the ``noise`` package."""
