"""The kinds of estimator that a study compares."""
