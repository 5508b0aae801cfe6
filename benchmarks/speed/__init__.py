"""The benchmark against other software; `benchmarks/run.py` is its command."""
