"""Posterior sampling, with its priors, diagnostics and predictions."""
