"""Families that their users define by a formula, and the checks on them."""

from jaxlife._old_names import forwarder

__getattr__ = forwarder(__name__)
