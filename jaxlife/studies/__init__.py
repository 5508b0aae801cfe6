"""Simulation studies: their design, running, storage and measures."""
