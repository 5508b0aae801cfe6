"""Cuts a study into chunks, and runs them here or on a cluster."""
