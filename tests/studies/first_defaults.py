"""The study in `tests/stored/first-defaults`, which the first release began and left half done.

`estimates.csv` there has what that release gave for all the replications.
"""

import jaxlife as jl

REPLICATIONS = 4


def posterior_median(data):
    return {"shape": jl.integrate("weibull", data).estimate("shape", loss=jl.AbsoluteError())}


def run(out=None, replications=REPLICATIONS):
    return jl.study(
        jl.Weibull(1.0, 2.0),
        n=20,
        scheme=[jl.schemes.TypeII(failures=3), jl.schemes.UpperRecords()],
        estimators=[jl.Bayes(jl.AbsoluteError()), posterior_median],
        targets=["shape", jl.Reliability(0.1)],
        replications=replications,
        seed=5,
        out=out,
        chunk_size=2,
        progress=False,
    )
