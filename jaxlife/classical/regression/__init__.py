"""What people report of a regression: its coefficients, tests and residuals."""
