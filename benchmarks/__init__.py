"""Run `python -m benchmarks` from the top of a clone. docs/benchmarks.md holds the figures."""
