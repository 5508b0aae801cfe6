"""A caller's NumPyro distributions as priors."""
