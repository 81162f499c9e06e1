"""The search for sinusoids, fitted off the grid and judged against the noise."""
