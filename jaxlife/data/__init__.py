"""Data pass one way: from a caller's arrays to a container, to its rows, and to a batch."""

# Importing the containers registers them with `as_data`, which the schemes below them call.
from jaxlife.data import lifetimes as lifetimes
