from . import datasets as datasets
from .bayes.posterior import Posterior as Posterior
from .bayes.sampling import sample as sample
from .classical.fitting import fit as fit
from .classical.result import Fit as Fit
from .data.loglik import loglik as loglik
from .errors import DataError as DataError
from .errors import InferenceWarning as InferenceWarning
from .families.catalogue import family as family
from .families.cep import ComplementaryExponentialPower as ComplementaryExponentialPower
from .families.distribution import Distribution as Distribution
from .families.eiw import ExponentiatedInverseWeibull as ExponentiatedInverseWeibull
from .families.gcr import GeneralizedCompoundRayleigh as GeneralizedCompoundRayleigh
from .families.kwhc import KumaraswamyHalfCauchy as KumaraswamyHalfCauchy
from .families.nlhc import LindleyHalfCauchy as LindleyHalfCauchy
from .results.status import Status as Status
from .results.targets import Hazard as Hazard
from .results.targets import Quantile as Quantile
from .results.targets import Reliability as Reliability
from .results.targets import Target as Target

__version__: str
