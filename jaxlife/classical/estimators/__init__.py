"""Maximum likelihood and minimum distance, for one data set and for a batch."""
