"""Which figures a report has, each drawn as an image that the page can hold."""

from __future__ import annotations

import base64
import io
import itertools
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from jaxlife.data.lifetimes import Records
from jaxlife.errors import DataError
from jaxlife.report import methods
from jaxlife.report.analysis import Analysis
from jaxlife.report.figures import (
    agreement,
    chains,
    curves,
    likelihood,
    marginals,
    predictive,
    strips,
)
from jaxlife.report.section import after_sampling
from jaxlife.report.subject import Questions
from jaxlife.report.tables import predicted_ranks
from jaxlife.results.confidence import TWO_SIDED

_INCHES, _DOTS_AN_INCH = (4.6, 3.4), 170
_MOST_TARGETS = 4
_BANDS = {
    "transformed": "",
    "profile": ", the fit's by profile likelihood",
    "calibrated": ", the fit's by calibrated likelihood",
}


class Picture(NamedTuple):
    """Without an `image`, the caption says why there is none."""

    image: str
    caption: str


def of_analysis(analysis: Analysis, asked: Questions, time_label: str) -> dict[str, list[Picture]]:
    """By the part of the page that they belong to."""
    fit, posterior, free = analysis.fit, analysis.posterior, list(analysis.posterior.priors)
    models = [fit, posterior] if np.isfinite(fit.loglik) else [posterior]
    timed, level = {"time_label": time_label}, {"level": asked.level}
    targets = [*dict.fromkeys([*free, *asked.targets[:_MOST_TARGETS]])]
    named = [(target, getattr(target, "name", target)) for target in targets]
    method = methods.for_bands(analysis.data, analysis.interval)
    banded = timed | level | {"method": method, "side": asked.side}
    bands = (
        f"with {asked.percent} pointwise bands{_BANDS[method]}. The posterior's curve is its "
        f"pointwise median{', and its band is equal-tailed' * (asked.side == TWO_SIDED)}"
    )
    scaled = "of the parameters. If their medians are far apart, each is divided by its own."
    functions = {
        f"Reliability, {bands}.": curves.reliability,
        f"Density, {bands}.": curves.density,
        f"Hazard, {bands}.": curves.hazard,
    }
    checks: dict[str, tuple[Callable[..., Any], dict[str, Any]]] = {
        "P-P plot. Points near the line mean a good fit.": (agreement.pp, {}),
        "Q-Q plot, which shows the tails.": (agreement.qq, timed),
        "The fit and the data on Weibull probability paper.": (
            agreement.probability,
            banded,
        ),
        "The fitted and the empirical CDF.": (curves.cdf, banded),
    }
    series = {
        "Trace of {}. The chains should overlap.": chains.trace,
        "Running mean of {}. The chains should meet.": chains.ergodic_mean,
        "Brooks-Gelman-Rubin ratio of {}. It should settle at 1.": chains.brooks_gelman_rubin,
    }
    seeded = timed | level | {"seed": asked.seed}
    pictures = {
        "curves": [_draw(k, draw, *models, **banded) for k, draw in functions.items()],
        "fit": [_draw(k, draw, fit, **options) for k, (draw, options) in checks.items()],
        "posterior": [
            _draw(f"Posterior of {name}.", marginals.marginal, posterior, target, **level)
            for target, name in named
        ],
        "predictions": [
            _draw(f"The data's {what} against those of replicates.", draw, posterior, **seeded)
            for what, draw in (
                ("quantiles", predictive.predictive_qq),
                ("shares failed", predictive.predictive_cdf),
            )
        ],
        "chains": [
            _draw(caption.format(name), draw, posterior, target)
            for target, name in named[: len(free) + 2]
            for caption, draw in series.items()
        ],
    }
    pictures["fit"] += [
        _draw(f"Profile log-likelihood of {name}.", likelihood.profile, fit, name, **level)
        for name in free
    ] + [
        _draw(f"Likelihood contours of {a} and {b}.", likelihood.contour, fit, a, b)
        for a, b in itertools.combinations(free, 2)
    ]
    pictures["posterior"] += [
        _draw(f"Box plots {scaled}", strips.box, posterior, free, **level),
        _draw(f"Density strips {scaled}", strips.density_strip, posterior, free),
    ]
    if not isinstance(analysis.data, Records):
        ranks = predicted_ranks(analysis.data)
        caption = "Order statistics of a future sample, with those observed."
        pictures["predictions"] += [
            _draw(caption, predictive.order_statistics, posterior, ranks, **seeded)
        ]
    return pictures


def of_groups(
    analyses: Mapping[str | None, Analysis], asked: Questions, time_label: str
) -> list[Picture]:
    fits = {label: each.fit for label, each in analyses.items() if np.isfinite(each.fit.loglik)}
    if len(fits) < 2:
        return []
    options = {"time_label": time_label, "level": asked.level if len(fits) < 4 else None}
    used = {methods.for_bands(each.data, each.interval) for each in analyses.values()}
    options |= {"method": used.pop() if len(used) == 1 else "profile", "side": asked.side}
    return [
        _draw("Each group's fitted reliability.", curves.reliability, fits, **options),
        _draw("Each group's fitted hazard.", curves.hazard, fits, **options),
    ]


def _draw(caption: str, draw: Callable[..., Any], *arguments: object, **options: object) -> Picture:
    figure, image = Figure(_INCHES, layout="constrained"), io.BytesIO()
    try:
        draw(*arguments, **options, ax=figure.add_subplot())
    except DataError as error:
        return Picture("", after_sampling(str(error)))
    with warnings.catch_warnings():
        # A label in a script that the font lacks is still legible in the page's own text.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(image, format="png", dpi=_DOTS_AN_INCH, metadata={"Software": None})
    return Picture(f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}", caption)
