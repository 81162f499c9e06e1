"""The file formats of a spectrum."""
