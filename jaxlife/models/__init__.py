"""Models: named coefficients that give each row of the data a distribution."""
