"""Grids, priors, line fits and periodograms, on plain float64 arrays."""
