"""Figures of models with covariates."""
