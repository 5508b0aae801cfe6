"""Covariates that are drawn anew for each simulated data set."""
