"""Turns a pure JAX function of one item into a fast batch, in float64, on every core."""
