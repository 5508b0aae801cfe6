"""Fits few failures among many units, under every kind of censoring, and checks each verdict.

    python -m scripts.field_sweep [--samples 40] [FAMILY ...]

A maximum must be strict in mpmath, and neither SciPy nor R's survreg may find a higher one, or one
where jaxlife found none. survreg takes part if Rscript has the survival and jsonlite packages.
"""

import argparse
import json
import subprocess
import sys
from collections import Counter
from typing import Any

import numpy as np

import jaxlife as jl
from tests.classical.field_sweep import LAWS, SCHEMES, fit_all, simulate, verdict
from tests.support import written

SURVREG = """
suppressMessages(library(survival))
job <- jsonlite::fromJSON(file("stdin"), simplifyDataFrame = FALSE)
fit <- function(x) tryCatch({
  open <- function(t) ifelse(t == 0, NA_real_, t)
  y <- Surv(open(x$lower), open(x$upper), type = "interval2")
  m <- survreg(y ~ 1, weights = x$count, dist = job$family, maxiter = 200, rel.tolerance = 1e-12)
  c(m$loglik[1], coef(m), m$scale)
}, error = function(e) rep(NA, 3))
cat(jsonlite::toJSON(unname(suppressWarnings(lapply(job$samples, fit))), digits = NA, na = "null"))
"""


def survreg(family: str, samples: list[jl.Lifetimes]) -> list[list[tuple[float, Any]]]:
    """For each sample, survreg's log-likelihood and parameters, where it gives any."""
    nothing: list[Any] = [[] for _ in samples]
    if family not in ("weibull", "lognormal", "loglogistic") or samples[0].entry is not None:
        return nothing
    columns = [
        {"lower": x.lower, "upper": np.where(x.upper < np.inf, x.upper, 0), "count": x.count}
        for x in samples
    ]
    job = json.dumps({"family": family, "samples": columns}, default=list)
    try:
        run = subprocess.run(
            ["Rscript", "-e", SURVREG], input=job, capture_output=True, text=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return nothing
    return [
        [(height, LAWS[family].params(location, 1 / width))] if width > 0 < abs(location) else []
        for height, location, width in np.array(json.loads(run.stdout), float)
    ]


def sweep(family: str, count: int) -> Counter[str]:
    tally = Counter[str]()
    for scheme in SCHEMES:
        samples = [simulate(family, scheme, number) for number in range(count)]
        fits, rivals = fit_all(family, samples), survreg(family, samples)
        for number, data in enumerate(samples):
            fit = fits[number]
            outcome = verdict(family, data, fit, rivals[number])
            tally[outcome] += 1
            tally["as survreg"] += any(abs(h - fit.loglik) < 1e-5 for h, _ in rivals[number])
            if outcome not in ("maximum", "none", "too few units"):
                print(f"  {outcome} {scheme} {number}: {written(data)[:150]}", flush=True)
    return +tally


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(LAWS))
    parser.add_argument("--samples", type=int, default=40, help="for each family and scheme")
    arguments = parser.parse_args()
    if unknown := set(arguments.families) - set(LAWS):
        parser.error(f"unknown families: {', '.join(sorted(unknown))}")
    wrong = False
    for name in arguments.families or LAWS:
        outcomes = sweep(name, arguments.samples)
        print(f"{name}:", ", ".join(f"{n} {outcome}" for outcome, n in outcomes.most_common()))
        wrong |= any(outcome.isupper() for outcome in outcomes)
    sys.exit(wrong)
