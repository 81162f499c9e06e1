"""The periodogram and the spectrum that even sampling would have given."""
