"""Moments, modes and hazard shapes, found numerically for any family."""
