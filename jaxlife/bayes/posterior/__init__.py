"""What every kind of posterior offers, whichever method found it."""

from jaxlife._old_names import forwarder

__getattr__ = forwarder(__name__)
