"""Fits that are linear in the data: the exact solution, and fixed priors."""
