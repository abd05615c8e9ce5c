"""The benchmarks behind `make bench`. docs/benchmarks/method.md says how they work."""
