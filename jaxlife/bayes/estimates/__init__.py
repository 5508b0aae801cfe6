"""Bayes estimates: losses, and the forms that a target's posterior takes."""
