"""The finding that gives the fitted distribution's own parameters."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jaxlife.classical.estimates.base import specification_of
from jaxlife.errors import listed
from jaxlife.families import interface
from jaxlife.report import glossary
from jaxlife.report.analysis import Analysis, Basis
from jaxlife.report.findings.base import Finding, interval
from jaxlife.report.glossary import Glossary, is_cured_share
from jaxlife.report.subject import Questions
from jaxlife.report.wording import at_least, at_most, rounded
from jaxlife.results.confidence import TWO_SIDED
from jaxlife.results.result import model_of

# What engineers also call them.
_MEANINGS = {
    ("weibull", "shape"): " (beta)",
    ("weibull", "scale"): " (eta), the age by which 63.2% fail,",
    ("exponential", "scale"): ", which is the mean life,",
    ("lognormal", "mu"): ", the mean of log life,",
    ("lognormal", "sigma"): ", the standard deviation of log life,",
}
_MOST_WITH_INTERVALS = 3


def values(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    model, frame = model_of(analysis.fit), analysis.sections["fit"].frame
    if analysis.basis is not Basis.FIT or model.causes:
        return
    words, family = Glossary(model, asked), model.strata[0].family
    free = [k for k in specification_of(analysis.fit).free if k not in model.slopes]
    if any(is_cured_share(glossary.taken_apart(model, x)[0]) for x in asked.targets):
        # That has a finding of its own, which is right under ph= and po= too.
        free = [k for k in free if k not in interface.cured_fractions(family)]
    if asked.design:
        # A regression's scale is that of a unit with every covariate at 0, which may mean nothing.
        varying = {name.partition(".")[0] for name in model.slopes}
        free = [k for k in free if k not in varying and not model.parameters[k].unit.locates]
        asked = asked._replace(side=TWO_SIDED)
    said = []
    for name in free:
        numbers = frame.loc[name, ["estimate", "lower", "upper"]].to_numpy(float)
        if np.isnan(numbers[0]):
            continue
        value, *ends = map(rounded, numbers)
        is_told = len(free) <= _MOST_WITH_INTERVALS and not np.isnan(numbers).any()
        span = interval(ends, "confidence", asked) if is_told else ""
        value = f"{value} {words.unit(name)}".strip()
        said.append(f"{name}{_MEANINGS.get((family.name, name), '')} is {value}{span}")
    opening = f"The {glossary.of_family(family)}"
    if len(said) > _MOST_WITH_INTERVALS:
        yield Finding(f"{opening} parameter {listed(said)}.")
        return
    for each in said:
        is_symbol = not each.startswith(("shape", "scale", "rate"))
        yield Finding(f"{opening} {'parameter ' * is_symbol}{each}.")


def weibayes(analysis: Analysis, asked: Questions) -> Iterator[Finding]:
    """The bound on the one free parameter, from a test in which nothing failed."""
    if analysis.basis is not Basis.BOUNDS:
        return
    model, (name,) = model_of(analysis.fit), specification_of(analysis.fit).free
    lower, upper = analysis.sections["fit"].frame.loc[name, ["lower", "upper"]]
    if np.isfinite(lower) and lower != 0:
        bound = at_least(lower)
    elif np.isfinite(upper):
        bound = at_most(upper)
    else:
        return
    bound = f"{bound} {Glossary(model, asked).unit(name)}".strip()
    is_weibayes = (model.family.name, name) == ("weibull", "scale")
    yield Finding(
        f"No unit failed, so the data give bounds and no estimates. With {asked.percent} "
        f"confidence, the {glossary.of_family(model.family)} {name} is {bound}"
        f"{' (the Weibayes bound)' * is_weibayes}."
    )
