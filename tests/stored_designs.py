"""The code and the studies behind `tests/stored/designs-1`.

Those hold fingerprints of `Decay` and `doses`, and `pickles-2` names them, so neither may change.
"""

import jax.numpy as jnp

import jaxlife as jl

HOURS = [62, 104, 118, 131, 149, 152, 157, 160, 171]
STEPS = jl.StepStress(
    "exponential", aft="log(volts)", steps={"start": [0, 100, 150], "volts": [2, 3, 4]}
)
DOSES = jl.Regression("exponential", ph="dose")
BOTH = jl.Joint({"x": "exponential", "y": "exponential"})
RISKS = jl.CompetingRisks({"wear": "weibull", "shock": "exponential"})
SCHEMES = [
    jl.schemes.Hybrid(failures=3, time=1.0, stop="last"),
    jl.schemes.ProgressiveHybrid([1, 0, 2], time=2.0),
    jl.schemes.AdaptiveProgressive([1, 0, 2], time=0.5),
    jl.schemes.FirstFailure([1, 0, 2], group_size=2),
    jl.schemes.UpperRecords(k=2),
]
BY_SAMPLE = jl.schemes.BySample(
    {"x": jl.schemes.Progressive([2, 0, 1]), "y": jl.schemes.TypeII(failures=3)}, n={"y": 5}
)
LAWS = {
    "normal": jl.covariates.Normal(2, 0.5),
    "lognormal": jl.covariates.LogNormal(0.5, 0.2),
    "uniform": jl.covariates.Uniform(1, 3),
    "choice": jl.covariates.Choice([1, 2, 4], weights=[2, 1, 1]),
}


class Decay(jl.CustomDistribution):
    rate = jl.parameter()

    def sf(self, t):
        return jnp.exp(-self.rate * t)


def doses(rng, n):
    return {"dose": rng.uniform(1, 3, n)}


def _schemes():
    return {"truth": jl.Exponential(2), "scheme": SCHEMES, "n": 6}


def _covariates():
    drawn = {name: {"dose": law} for name, law in LAWS.items()}
    drawn |= {"resampled": jl.covariates.Resampled({"dose": [1, 2, 4]}), "function": doses}
    values = {"scale": 9.0, "ph.dose": 0.3}
    return {"truth": {k: DOSES(values, covariates=x) for k, x in drawn.items()}, "n": 6}


def _samples():
    return {"truth": BOTH({"x.scale": 3.0, "y.scale": 1.0}), "scheme": BY_SAMPLE}


def _families():
    truths = {
        "shifted": jl.generators.shifted("exponential")(2.0, 1.0),
        "spline": jl.spline([1.0, 4.0])(-1.0, 1.5),
        "series": RISKS({"wear.shape": 2.0, "wear.scale": 3.0, "shock.scale": 5.0}).at({}),
        "stepped": STEPS({"scale": 900.0, "aft.log(volts)": -2.0}).at("steps"),
        "own": jl.generators.exponentiated(Decay)(0.5, 2.0),
    }
    return {"truth": truths, "family": "exponential", "targets": jl.Quantile(0.5), "n": 6}


DESIGNS = {
    "schemes": _schemes,
    "covariates": _covariates,
    "samples": _samples,
    "families": _families,
}


def study(name, out, replications):
    return jl.study(**DESIGNS[name](), replications=replications, out=out, progress=False)
