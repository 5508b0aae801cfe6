"""Observation schemes: how data arise from a distribution."""

from jaxlife.data.schemes.base import Scheme
from jaxlife.data.schemes.ordered import Progressive, TypeII
from jaxlife.data.schemes.per_unit import Complete, Inspection, LeftTruncated, Random, TypeI
from jaxlife.data.schemes.records import LowerRecords, UpperRecords

__all__ = [
    "Complete",
    "Inspection",
    "LeftTruncated",
    "LowerRecords",
    "Progressive",
    "Random",
    "Scheme",
    "TypeI",
    "TypeII",
    "UpperRecords",
]
