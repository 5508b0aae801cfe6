"""Turns a pure JAX function of one item into a fast batch, in float64, on every core."""

import time

# Code on disk that has changed since then may not be the code that runs.
LOADED = time.time_ns()
