"""Solar-like oscillations, from Whittle's likelihood of a periodogram.

Each model spectrum is passed through the sampling's window before it is compared, so an
alias cannot pass for a mode. Frequencies are in cycles over the span.
"""
