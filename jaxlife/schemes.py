"""Observation schemes. Each has `simulate(distribution, n, shape=, seed=)`."""

from jaxlife.data.schemes import (
    Complete,
    Inspection,
    LeftTruncated,
    LowerRecords,
    Progressive,
    Random,
    TypeI,
    TypeII,
    UpperRecords,
)

__all__ = [
    "Complete",
    "Inspection",
    "LeftTruncated",
    "LowerRecords",
    "Progressive",
    "Random",
    "TypeI",
    "TypeII",
    "UpperRecords",
]
