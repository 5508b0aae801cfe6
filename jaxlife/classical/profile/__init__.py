"""Profile likelihoods of any target."""
