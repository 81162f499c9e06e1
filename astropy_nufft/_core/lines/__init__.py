"""The adaptive prior for real series: sinusoids found and fitted off the grid."""
