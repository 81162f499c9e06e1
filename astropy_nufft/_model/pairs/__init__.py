"""Two series with a 2 x 2 prior at each frequency: lags and cross-spectra."""
