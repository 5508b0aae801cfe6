"""The programs of the other software. None imports jaxlife."""
