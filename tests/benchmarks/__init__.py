"""Time, error and memory beside the peers: python -m tests.benchmarks --help."""
