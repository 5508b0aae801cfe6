"""Predictions and replicated data."""
