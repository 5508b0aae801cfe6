"""Draws the figures of the pages on regression."""

from pathlib import Path

from matplotlib.figure import Figure

import jaxlife as jl

ROOT = Path(__file__).parents[1]
DATA, IMAGES = ROOT / "tests" / "reference" / "data", ROOT / "docs" / "images"


def accelerated(figure: Figure) -> None:
    data, (left, right) = jl.read(DATA / "device_a.csv", covariates=["celsius"]), figure.axes
    fit = jl.fit(jl.Regression("lognormal", aft="arrhenius(celsius)"), data)
    jl.plot.levels(fit, data, by="celsius", use=10, time_label="Hours", ax=left)
    jl.plot.life_stress(fit, data, stress="celsius", use=10, time_label="Hours", ax=right)


def clinical(figure: Figure) -> None:
    data, (left, right) = jl.read(DATA / "lung.csv", covariates=True), figure.axes
    fit = jl.fit(jl.Regression("weibull", ph="age + sex + ecog"), data)
    jl.plot.groups(fit, data, by="sex", time_label="Days", ax=left)
    jl.plot.residuals(fit, ax=right)


if __name__ == "__main__":
    for draw in (accelerated, clinical):
        page = Figure((11, 4.2), layout="constrained")
        page.subplots(1, 2)
        draw(page)
        page.savefig(IMAGES / f"{draw.__name__}.png", dpi=100)
