"""The ways in which a linear predictor changes a distribution."""
