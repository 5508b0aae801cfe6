"""What a fit says of itself: its messages and tables."""
