"""Posteriors by adaptive quadrature: a frame that follows the mass, and a lattice within it."""
