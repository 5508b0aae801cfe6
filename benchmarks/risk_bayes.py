"""Maximum likelihood against the posterior mean under the default priors, near the papers' fits."""

import harness

import jaxlife as jl

TRUTHS = [
    (jl.family("kwhc")(alpha=1.33, beta=2.43, theta=10.3), "alpha", 3.0),
    (jl.family("gcr")(alpha=2.07, beta=0.0287, lam=1.43), "lam", 3.0),
    (jl.family("cep")(alpha=0.924, lam=0.394, theta=3.58), "alpha", 2.0),
]


def studies(run: harness.Run) -> None:
    for truth, shape, time in TRUTHS:
        run(
            truth,
            {"measures": ["mse", "coverage"]},
            n=[30, 100],
            targets=[shape, jl.Reliability(time)],
            estimators=["mle", jl.Bayes()],
        )


if __name__ == "__main__":
    harness.print_risks(__doc__, studies, replications=2000)
