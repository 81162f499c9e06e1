"""The records that a model is made of: signals, lines, and the model itself."""
