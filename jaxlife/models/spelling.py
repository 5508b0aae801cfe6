"""Targets written as text, such as "B10" or "R(500)", for the library and the commands."""

from __future__ import annotations

import functools
import importlib
import inspect
import math
import re
from collections.abc import Callable
from typing import Any, NoReturn

from jaxlife.errors import DataError
from jaxlife.families.distribution import Distribution
from jaxlife.models import calls

# Each method of a distribution that is a target, with the range of its values.
_PROPERTIES = {
    "entropy": None,
    "incomplete_moment": (0, math.inf),
    "lorenz": (0, 1),
    "bonferroni": (0, 1),
    "mean_inactivity_time": (0, math.inf),
    "mean_residual_life": (0, math.inf),
    "tail_value_at_risk": (0, math.inf),
}
_B_LIFE = re.compile(r"B(\d{1,2}(\.\d+)?)")


def share_failed(name: str) -> float | None:
    """That at a life such as "B10" or "median". None for any other name."""
    if life := _B_LIFE.fullmatch(name):
        return float(life[1]) / 100
    return 0.5 if name == "median" else None


def is_spelt(text: str) -> bool:
    """Whether it is meant as a target. Any other text is a coefficient's name."""
    text = text.strip()
    return text == "mean" or share_failed(text) is not None or bool(re.match(r"\w+\s*\(", text))


def target(text: str) -> Any:
    """A name inside it stays text, since only a model can say whether it is a coefficient's."""
    if (share := share_failed(text.strip())) is None:
        return read_call(text, lambda given: given, _no_table)
    found = _package().Quantile(share)
    found.name = text.strip()
    return found


def read_call(
    text: object, inner: Callable[[Any], Any], averaged: Callable[..., Any], *, lists: bool = True
) -> Any:
    """`inner` reads each target that is the argument of another, and `averaged` makes averages."""
    makers = {**_of_one_distribution(), **_of_others(inner), "averaged": averaged}
    return calls.read(
        text, "target", makers, "R(3)", makers, words=True, lists=lists, any_number=True
    )


def _of_one_distribution() -> calls.Makers:
    jl = _package()
    by_class = {
        "reliability": jl.Reliability,
        "hazard": jl.Hazard,
        "quantile": jl.Quantile,
        "restricted_mean": jl.RestrictedMean,
    }
    of_numbers = {
        **dict(zip(("R", "h", "Q", "RM"), by_class.values(), strict=True)),
        "mean": jl.Mean,
        **by_class,
        "conditional_reliability": lambda time, age: jl.ConditionalReliability(time, age=age),
        "remaining_life": lambda age, p=None: jl.RemainingLife(age, p=p),
        **{name: functools.partial(_property, name) for name in _PROPERTIES},
    }

    def incidence(t: object, cause: object) -> Any:
        return jl.CumulativeIncidence(_number(t), cause=cause)

    makers = {name: _taking_numbers(maker) for name, maker in of_numbers.items()}
    return makers | {"F": incidence, "cumulative_incidence": incidence}


def _of_others(inner: Callable[[Any], Any]) -> calls.Makers:
    """Those of other targets, or of several distributions."""
    jl = _package()

    def at(target: object, where: object = None, /, **columns: object) -> Any:
        if (where is None) == (not columns):
            raise DataError("Give the covariates, as in at(R(3), age=60, sex=female).")
        return jl.At(inner(target), columns or where)

    def contrast(kind: Callable[..., Any]) -> Callable[..., Any]:
        return lambda first, second, *, name=None: kind(inner(first), inner(second), name=name)

    return {
        "without": lambda target, cause: jl.Without(inner(target), cause),
        "only": lambda target, cause: jl.Only(inner(target), cause),
        "stress_strength": jl.StressStrength,
        "at": at,
        "difference": contrast(jl.Difference),
        "ratio": contrast(jl.Ratio),
        "acceleration_factor": lambda use, test: jl.AccelerationFactor(use=use, test=test),
    }


def _property(name: str, /, *values: object, **named: object) -> Any:
    method = getattr(Distribution, name)
    try:
        inspect.signature(method).bind(None, *values, **named)
    except TypeError as error:
        raise DataError(f"Check its numbers: {error}.") from None

    def of(d: Distribution) -> Any:
        return method(d, *values, **named)

    label = f"{name}({', '.join(map(str, [*values, *named.values()]))})"
    return _package().Target(of, name=label.removesuffix("()"), support=_PROPERTIES[name])


def _no_table(*_listed: object, **_named: object) -> NoReturn:
    raise DataError("An average needs a table. Write jl.Averaged(target, table).")


def _taking_numbers(maker: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(maker, updated=())
    def make(*listed: object, **named: object) -> Any:
        return maker(*map(_number, listed), **{key: _number(x) for key, x in named.items()})

    return make


def _number(given: object) -> object:
    """The word inf is infinity only where a number belongs, since it may name a cause or level."""
    if isinstance(given, list):
        return [*map(_number, given)]
    return math.inf if given == "inf" else given


def _package() -> Any:
    """Loaded late, since most targets are built on modules that read text through this one."""
    return importlib.import_module("jaxlife")
