"""Laws of covariates, for a truth whose units are drawn anew for each data set."""

from jaxlife.data.laws.columns import Choice, LogNormal, Normal, Uniform
from jaxlife.data.laws.tables import Resampled

__all__ = ["Choice", "LogNormal", "Normal", "Resampled", "Uniform"]
