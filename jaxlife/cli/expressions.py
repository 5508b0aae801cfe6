"""The distributions, schemes, targets, laws, losses and priors that the commands take as text."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from numpyro import distributions as dist

import jaxlife as jl
from jaxlife.bayes.estimates.losses import LOSSES, as_loss
from jaxlife.cli import loss_formulas
from jaxlife.engine.precision import float64
from jaxlife.errors import DataError, unknown_name
from jaxlife.families import names
from jaxlife.families.catalogue import CATALOGUE
from jaxlife.models import spelling
from jaxlife.models.calls import Makers, read

Units = Callable[[], Mapping[str, Any]]

_SCHEMES: Makers = {
    "complete": jl.schemes.Complete,
    "type_i": jl.schemes.TypeI,
    "type_ii": jl.schemes.TypeII,
    "random": jl.schemes.Random,
    "progressive": jl.schemes.Progressive,
    "hybrid": jl.schemes.Hybrid,
    "progressive_hybrid": jl.schemes.ProgressiveHybrid,
    "adaptive_progressive": jl.schemes.AdaptiveProgressive,
    "first_failure": jl.schemes.FirstFailure,
    "by_sample": jl.schemes.BySample,
    "inspection": jl.schemes.Inspection,
    "left_truncated": jl.schemes.LeftTruncated,
    "lower_records": jl.schemes.LowerRecords,
    "upper_records": jl.schemes.UpperRecords,
}
# Even alone, these are no coefficient's name.
_SYMBOLS = ("R", "h", "Q", "mean")

_LAWS: Makers = {
    "normal": jl.covariates.Normal,
    "lognormal": jl.covariates.LogNormal,
    "uniform": jl.covariates.Uniform,
    "choice": jl.covariates.Choice,
}
# Each prior's arguments, in NumPyro's order.
_PRIORS: dict[str, tuple[Any, ...]] = {
    "beta": (dist.Beta, "a", "b"),
    "cauchy": (dist.Cauchy, "loc", "scale"),
    "exponential": (dist.Exponential, "rate"),
    "gamma": (dist.Gamma, "shape", "rate"),
    "half_cauchy": (dist.HalfCauchy, "scale"),
    "half_normal": (dist.HalfNormal, "scale"),
    "inverse_gamma": (dist.InverseGamma, "shape", "scale"),
    "lognormal": (dist.LogNormal, "loc", "scale"),
    "loguniform": (dist.LogUniform, "low", "high"),
    "normal": (dist.Normal, "loc", "scale"),
    "truncated_cauchy": (dist.TruncatedCauchy, "loc", "scale", "low", "high"),
    "truncated_normal": (dist.TruncatedNormal, "loc", "scale", "low", "high"),
    "uniform": (dist.Uniform, "low", "high"),
}
_TRUNCATION = {"low": 0, "high": math.inf}
_MAY_BE_NEGATIVE = ("loc", "low", "high")


def distribution(text: object) -> jl.Distribution:
    """A family that a call makes has its values in a second: "cured(gamma)(2, 9, 0.3)"."""
    example = "weibull(shape=2, scale=10)"
    if isinstance(text, str) and (made := re.fullmatch(r"(?s)(.*\))\s*(\([^()]*\))\s*", text)):
        return read(f"values{made[2]}", "family", {"values": jl.family(made[1])}, example)
    if str(text).partition("(")[0].strip() in names.makers().keys() - CATALOGUE.keys():
        raise DataError("Give the values after the family, as in 'cured(weibull)(2, 10, 0.3)'.")
    return read(text, "family", CATALOGUE, example)


def scheme(text: object) -> Any:
    inner: Makers = {**CATALOGUE, **_SCHEMES}
    return read(text, "scheme", _SCHEMES, "type_ii(fraction=0.8)", inner, words=True)


def target(text: object, over: Units | None = None, *, lists: bool = True) -> Any:
    """A name alone is a coefficient's, unless it is a life such as B10.

    `over` gives the covariates over which to average.
    """
    name = text.strip() if isinstance(text, str) else ""
    if (share := spelling.share_failed(name)) is not None:
        # Tables and stored studies call it Q(p), as they do the lives that nobody asked for.
        return jl.Quantile(share)
    if (name.isidentifier() and name not in _SYMBOLS) or re.match(r"[\w -]+\.[^\W\d]", name):
        return name

    def inner(given: object) -> Any:
        return target(given, over, lists=lists) if isinstance(given, str) else given

    def averaged(target: object, /, **columns: object) -> jl.Averaged:
        if over is None:
            raise DataError("It needs a regression with one table of covariates.")
        table = dict(over())
        for column in columns.keys() - table.keys():
            raise unknown_name("covariate", column, table)
        return jl.Averaged(inner(target), table | columns)

    return spelling.read_call(text, inner, averaged, lists=lists)


def law(text: object) -> Any:
    return read(text, "law of a covariate", _LAWS, "normal(60, 10)", words=True)


def loss(text: object) -> Any:
    if loss_formulas.is_formula(text):
        return as_loss(loss_formulas.LossFormula(str(text)))
    return read(text, "loss", LOSSES, "linex(1)")


def prior(text: object) -> Any:
    return read(text, "prior", {name: _prior_maker(name) for name in _PRIORS}, "gamma(2, 1)")


def _prior_maker(name: str) -> Callable[..., Any]:
    kind, *arguments = _PRIORS[name]
    defaults = _TRUNCATION if name.startswith("truncated") else {}
    either, required = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.empty
    signature = inspect.Signature(
        [inspect.Parameter(x, either, default=defaults.get(x, required)) for x in arguments]
    )

    def make(*listed: object, **named: object) -> Any:
        given = defaults | signature.bind(*listed, **named).arguments
        for key, number in given.items():
            least = -math.inf if key in _MAY_BE_NEGATIVE and kind is not dist.LogUniform else 0
            if isinstance(number, list) or not number > least:
                wanted = "one number" if least else "one positive number"
                raise DataError(f"{key} must be {wanted}, not {number}.")
        if not given.get("low", 0) < given.get("high", 1):
            raise DataError("low must be less than high.")
        ends = {key: float(given[key]) for key in defaults if given[key] < math.inf}
        with float64():
            return kind(*(float(given[key]) for key in arguments if key not in defaults), **ends)

    make.__signature__ = signature  # type: ignore[attr-defined]
    return make
