"""The unit-free coordinates in which searches and samplers move."""
