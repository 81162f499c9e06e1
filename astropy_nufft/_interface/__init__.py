"""The public classes and functions. They check arguments, and hand down records."""
