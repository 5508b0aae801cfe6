"""What all results share: a status, targets, and tables."""
