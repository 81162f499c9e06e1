"""The score of a model, and the steps that raise it."""
