"""Samples, options, and the Fourier series that a fit gives."""
