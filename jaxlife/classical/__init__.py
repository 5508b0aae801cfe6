"""Estimation by optimisation, with its intervals and fit tests."""
