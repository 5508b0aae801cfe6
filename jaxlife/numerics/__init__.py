"""Tail-safe primitives and small linear algebra, as plain JAX functions."""
