"""Observation schemes, which turn any distribution into a likelihood, and bundled data sets."""
