"""`sample`: posteriors by the No-U-Turn Sampler."""

from jaxlife._old_names import forwarder

__getattr__ = forwarder(__name__)
