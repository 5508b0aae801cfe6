"""Special functions that keep their digits far into their tails."""
