"""The minimiser that fits and posterior modes share, and its verdicts."""
