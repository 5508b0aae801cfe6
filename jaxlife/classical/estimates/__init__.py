"""A fit's own numbers, and the standard error of any target."""
