"""Solvers of the normal equations, one a file, behind `base.Solver`."""
