"""The noise: a continuum, white noise and bursts, all learned from the data."""
