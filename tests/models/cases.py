"""Data and models that the tests share, so that they share compiled programs too."""

import functools

import numpy as np
from scipy import optimize, stats

import jaxlife as jl
from tests.support import table

LUNG = table("lung")
TERMS = "age + sex + ecog"
WEIBULL = jl.Regression("weibull", aft=TERMS)
PATIENT = {"age": 60, "sex": "female", "ecog": 1}
BOTH = jl.Joint({"x": "weibull", "y": "weibull"}, shared=["shape"])

_random = np.random.default_rng(3)
X, Y = 10 * _random.weibull(2.0, 30), 6 * _random.weibull(2.0, 25)
SAMPLES = {"x": X, "y": jl.Lifetimes(np.minimum(Y, 7.0), Y <= 7.0)}


FLUID = table("ifluid")
POWER_LAW = jl.Regression("weibull", aft="inverse_power(kv)")


def fluid(frame=FLUID):
    return jl.Lifetimes(frame.time, frame.event, frame.get("count"), covariates=frame)


@functools.cache
def fluid_fit():
    return jl.fit(POWER_LAW, fluid())


def lung(frame=LUNG):
    return jl.Lifetimes(frame.time, frame.event, covariates=frame)


@functools.cache
def lung_fit():
    return jl.fit(WEIBULL, lung())


@functools.cache
def joint_fit():
    return jl.fit(BOTH, SAMPLES)


@functools.cache
def lung_posterior():
    return jl.sample(WEIBULL, lung())


def weibull_terms(shape, scale, time, event):
    d = stats.weibull_min(shape, scale=scale)
    return np.where(event, d.logpdf(time), d.logsf(time))


def lung_scales(params):
    eta = params["aft.age"] * LUNG.age + params["aft.ecog"] * LUNG.ecog
    eta += params["aft.sex[T.male]"] * (LUNG.sex == "male")
    return params["scale"] * np.exp(eta.to_numpy())


def lung_terms(params):
    return weibull_terms(params["shape"], lung_scales(params), LUNG.time, LUNG.event)


def joint_loglik(shape, x_scale, y_scale):
    """Its arguments broadcast."""
    shape, x_scale, y_scale = (np.expand_dims(each, -1) for each in (shape, x_scale, y_scale))
    censored = weibull_terms(shape, y_scale, np.minimum(Y, 7.0), Y <= 7.0)
    return weibull_terms(shape, x_scale, X, True).sum(axis=-1) + censored.sum(axis=-1)


def maximum(loglik, start):
    """SciPy's, as (point, height)."""
    options = {"xatol": 1e-9, "fatol": 1e-12, "maxiter": 20_000, "maxfev": 20_000}
    found = optimize.minimize(lambda x: -loglik(x), start, method="Nelder-Mead", options=options)
    return found.x, -found.fun


def stored_study(out, replications):
    """The one in `tests/stored/models-1`."""
    values = {"shape": 1.4, "scale": 1200, "aft.age": 0, "aft.sex[T.male]": -0.4, "aft.ecog": -0.3}
    truth, scheme = (
        WEIBULL(values, covariates=LUNG.head(8).assign(sex=["male", "female"] * 4)),
        jl.schemes.TypeI(time=700),
    )
    return jl.study(truth, n=227, scheme=scheme, replications=replications, out=out, progress=False)
