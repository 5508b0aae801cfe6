"""Maximum likelihood against Soland and stick-breaking estimates, from lower records of `eiw`."""

import harness
from numpyro import distributions as dist

import jaxlife as jl


def studies(run: harness.Run) -> None:
    # For any positive c, the LINEX risk of the MLE of gamma is infinite.
    losses = [jl.SquaredError(), jl.Linex(-1)]
    power = dist.Gamma(2, 1)
    grid = [1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5]
    run(
        jl.family("eiw")(alpha=2.0, beta=1.0, gamma=3.0),
        {"measures": ["mse", "risk_linex(-1)"], "common": True},
        n=[6, 12],
        scheme=jl.schemes.LowerRecords(),
        # The data cannot tell beta from alpha.
        fixed="beta",
        targets=[jl.Reliability(1.0), "gamma"],
        estimators=[
            "mle",
            jl.Bayes(losses, engine="soland", alpha=power, gamma=grid, interval=None),
            jl.Bayes(
                losses, engine="stick_breaking", alpha=power, gamma=dist.Gamma(6, 2), interval=None
            ),
        ],
    )


if __name__ == "__main__":
    harness.print_risks(__doc__, studies, replications=2000)
