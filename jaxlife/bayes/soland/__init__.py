"""Soland's prior: a finite grid for every parameter but a power, which is gamma in each cell."""
