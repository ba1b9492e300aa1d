"""Benchmarks against peers and at scale. Run `python -m tests.benchmarks --help`."""
