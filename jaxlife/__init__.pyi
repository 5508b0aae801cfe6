from . import datasets as datasets
from . import generators as generators
from . import schemes as schemes
from .bayes.posterior import Posterior as Posterior
from .bayes.sampling import sample as sample
from .classical.comparison import compare as compare
from .classical.fitting import fit as fit
from .classical.likelihood_ratio import likelihood_ratio as likelihood_ratio
from .classical.nonparametric import kaplan_meier as kaplan_meier
from .classical.result import Fit as Fit
from .data.lifetimes import Lifetimes as Lifetimes
from .data.lifetimes import Records as Records
from .data.loglik import loglik as loglik
from .errors import DataError as DataError
from .errors import InferenceWarning as InferenceWarning
from .families.catalogue import family as family
from .families.catalogue.burr12 import Burr12 as Burr12
from .families.catalogue.cep import ComplementaryExponentialPower as ComplementaryExponentialPower
from .families.catalogue.chen import Chen as Chen
from .families.catalogue.compound_rayleigh import CompoundRayleigh as CompoundRayleigh
from .families.catalogue.eiw import ExponentiatedInverseWeibull as ExponentiatedInverseWeibull
from .families.catalogue.exponential import Exponential as Exponential
from .families.catalogue.exponential_power import ExponentialPower as ExponentialPower
from .families.catalogue.exponentiated_exponential import (
    ExponentiatedExponential as ExponentiatedExponential,
)
from .families.catalogue.exponentiated_weibull import ExponentiatedWeibull as ExponentiatedWeibull
from .families.catalogue.gamma import Gamma as Gamma
from .families.catalogue.gcr import GeneralizedCompoundRayleigh as GeneralizedCompoundRayleigh
from .families.catalogue.generalized_gamma import GeneralizedGamma as GeneralizedGamma
from .families.catalogue.generalized_rayleigh import GeneralizedRayleigh as GeneralizedRayleigh
from .families.catalogue.gompertz import Gompertz as Gompertz
from .families.catalogue.half_cauchy import HalfCauchy as HalfCauchy
from .families.catalogue.inverse_weibull import InverseWeibull as InverseWeibull
from .families.catalogue.kwhc import KumaraswamyHalfCauchy as KumaraswamyHalfCauchy
from .families.catalogue.lindley import Lindley as Lindley
from .families.catalogue.loglogistic import LogLogistic as LogLogistic
from .families.catalogue.lognormal import LogNormal as LogNormal
from .families.catalogue.lomax import Lomax as Lomax
from .families.catalogue.nlhc import LindleyHalfCauchy as LindleyHalfCauchy
from .families.catalogue.power_cauchy import PowerCauchy as PowerCauchy
from .families.catalogue.rayleigh import Rayleigh as Rayleigh
from .families.catalogue.weibull import Weibull as Weibull
from .families.catalogue.weighted_lindley import WeightedLindley as WeightedLindley
from .families.checker import check as check
from .families.custom import CustomDistribution as CustomDistribution
from .families.custom import parameter as parameter
from .families.distribution import Distribution as Distribution
from .results.status import Status as Status
from .results.targets import Hazard as Hazard
from .results.targets import Mean as Mean
from .results.targets import Quantile as Quantile
from .results.targets import Reliability as Reliability
from .results.targets import Target as Target

__version__: str
