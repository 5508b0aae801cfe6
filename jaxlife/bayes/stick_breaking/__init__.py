"""The stick-breaking model, in which each observation has its own parameters."""
