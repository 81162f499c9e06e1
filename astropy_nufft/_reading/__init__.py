"""Reading light curves from files."""
