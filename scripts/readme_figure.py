"""Draws the README's figure."""

from pathlib import Path

from matplotlib.figure import Figure

import jaxlife as jl


def main() -> None:
    x = jl.datasets.load("bladder_cancer")
    fit, posterior = jl.fit("kwhc", x), jl.sample("kwhc", x)
    figure = Figure((12, 3.4), layout="constrained")
    first, second, third = figure.subplots(1, 3)
    jl.plot.reliability(fit, posterior, time_label="Months", ax=first)
    jl.plot.hazard(fit, posterior, time_label="Months", ax=second)
    jl.plot.marginal(posterior, jl.Reliability(3.0), ax=third)
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "bladder.png", dpi=110)


if __name__ == "__main__":
    main()
