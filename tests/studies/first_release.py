"""The studies in `tests/stored/first-release`, which `scripts/store_files.py` wrote.

In each folder, `estimates.csv` has what that release gave for all the replications.
"""

from numpyro import distributions as dist

import jaxlife as jl

REPLICATIONS = 4
OPTIONS = {"n": 12, "seed": 7, "chunk_size": 2, "progress": False}


def mean_life(x):
    return {"scale": x.mean()}


def every_estimator(out):
    """Finished."""
    losses = [jl.SquaredError(), jl.AbsoluteError(), jl.Linex(1), jl.GeneralEntropy(2)]
    priors = {"scale": dist.InverseGamma(2.0, 3.0)}
    estimators = {
        "spacings": "mps",
        "profile": jl.Classical(interval="profile"),
        "bootstrap": jl.Classical(interval="bootstrap", resamples=49),
        "quadrature": jl.Bayes([*losses, jl.ZeroOne()], priors=priors, interval="equal_tailed"),
        "nuts": jl.Bayes(engine="nuts", priors=priors, chains=2, draws=400),
        "function": mean_life,
    }
    targets = ["scale", jl.Reliability(1.0), jl.Hazard([1.0, 2.0]), jl.Quantile(0.1), jl.Mean()]
    return jl.study(
        jl.Exponential(2.0),
        estimators=estimators,
        targets=targets,
        replications=REPLICATIONS,
        out=out,
        **OPTIONS,
    )


def every_scheme(out, replications=REPLICATIONS):
    """Left half done."""
    schemes = {
        "complete": jl.schemes.Complete(),
        "type I": jl.schemes.TypeI(fraction=0.7),
        "type II": jl.schemes.TypeII(failures=8),
        "random": jl.schemes.Random(censoring=jl.Weibull(1.0, 6.0)),
        "progressive": jl.schemes.Progressive([2, 0, 1, 0, 0, 3]),
        "inspection": jl.schemes.Inspection([1, 2, 3]),
        "truncated": jl.schemes.LeftTruncated(0.5, jl.schemes.TypeI(time=3)),
        "lower records": jl.schemes.LowerRecords(),
        "upper records": jl.schemes.UpperRecords(),
    }
    truth = jl.Weibull(1.5, 2.0)
    return jl.study(truth, scheme=schemes, replications=replications, out=out, **OPTIONS)
