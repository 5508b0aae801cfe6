"""Data as padded columns, with a class for each kind of observation."""
