"""Compiled sums of complex exponentials, and the threads that run them."""
