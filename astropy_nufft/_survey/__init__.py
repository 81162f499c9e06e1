"""The peaks or periods of many light curves, on one machine or several."""
