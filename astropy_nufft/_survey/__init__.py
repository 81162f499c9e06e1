"""The peaks of many light curves, on one machine or several."""
