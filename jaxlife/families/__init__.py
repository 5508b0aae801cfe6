"""Lifetime distributions. A family knows its formula and nothing of data."""
