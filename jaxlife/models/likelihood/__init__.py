"""A model's log-likelihood as a function of its coordinates, with two derivatives."""
