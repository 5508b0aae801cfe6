"""The seven classical estimators of `nlhc`, near its fit to the paper's data."""

import harness

import jaxlife as jl

METHODS = ["mle", "lse", "wlse", "cvm", "ad", "mps", "percentile"]


def studies(run: harness.Run) -> None:
    run(
        jl.family("nlhc")(lam=0.77, theta=1.38),
        {"measures": ["median_bias", "mse"]},
        n=[30, 100],
        targets=["lam", "theta", jl.Reliability(1.0)],
        estimators=[jl.Classical(method, interval=None) for method in METHODS],
    )


if __name__ == "__main__":
    harness.print_risks(__doc__, studies, replications=10_000)
