"""Fourier spectra of unevenly sampled data, without the aliases of the sampling."""
