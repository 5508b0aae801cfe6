"""A study's cells: their true distributions, schemes, targets and data."""
