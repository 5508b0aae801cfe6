"""Estimates of the reliability that assume no family."""
