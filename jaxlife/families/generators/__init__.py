"""Families made by applying a generator to a baseline."""
