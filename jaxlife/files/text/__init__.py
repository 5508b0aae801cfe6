"""A file's cells, and the numbers and words in them."""
