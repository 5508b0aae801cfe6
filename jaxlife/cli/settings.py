"""Reads `--at`, which gives times and the settings of covariates, and places targets at those."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import jaxlife as jl
from jaxlife.data.covariates import Level
from jaxlife.errors import DataError, about, unknown_name
from jaxlife.models.model import Model
from jaxlife.models.quantities import ModelTarget
from jaxlife.report.design import Design, Setting

_PROFILE = "profile"


def times(given: Sequence[str] | None) -> list[float]:
    found = []
    for text in (each for each in given or () if "=" not in each):
        try:
            time = float(text)
        except ValueError:
            raise DataError(
                f"--at takes a time, or covariates as in 'age=60,sex=female', not {text!r}."
            ) from None
        if not 0 <= time < math.inf:
            raise DataError(f"--at must be a finite time from 0 up, not {time:g}.")
        found.append(time)
    return found


def with_settings(
    given: Sequence[str] | None, model: Model, design: Design | None
) -> Design | None:
    texts = [each for each in given or () if "=" in each]
    if design is None:
        for text in texts:
            raise DataError(f"--at {text!r} needs a regression. Give its terms, as with --aft.")
        return None
    settings = []
    for text in texts:
        with about(f"--at {text!r}"):
            settings.append(_setting(text, design))
            try:
                model.pattern(settings[-1])
            except DataError as error:
                plain = re.sub(r"covariates\['(.*?)'\]", r"\1", str(error))
                raise DataError(re.sub(" in row 0( of the covariates)?", "", plain)) from None
    return design._replace(settings=settings)


def is_loose(target: object) -> bool:
    """Whether it is a target of one distribution, which does not say at what covariates."""
    return not isinstance(target, str | jl.At | ModelTarget)


def placed(targets: Iterable[Any], design: Design | None) -> list[Any]:
    """A loose target is wanted at each setting."""
    targets = list(targets)
    if design is None:
        return targets
    loose = list(filter(is_loose, targets))
    if loose and not design.settings:
        example = ",".join(f"{k}={_shown(x)}" for k, x in design.usual_setting.items())
        raise DataError(
            f"{loose[0].name} depends on the covariates. Give them, as in --at {example!r}."
        )
    at_each = [jl.At(target, setting) for setting in design.settings for target in loose]
    return at_each + [target for target in targets if target not in loose]


def _setting(text: str, design: Design) -> Setting:
    names = [*design.columns, *[_PROFILE] * design.is_stepped]
    known = {name.casefold(): name for name in names} | {name: name for name in names}
    found: dict[str, Level] = {}
    # A comma may be part of a level, so only one before "name=" ends a value.
    for part in re.split(r",(?=[^,=]*=)", text.strip().rstrip(",")):
        key, _, value = (each.strip() for each in part.partition("="))
        if not (name := known.get(key.strip("`")) or known.get(key.strip("`").casefold())):
            raise unknown_name("covariate", key, names)
        if name in found:
            raise DataError(f"It gives {name} twice. Repeat the option for another setting.")
        found[name] = _value(name, value, design)
    follows_steps = design.is_stepped and _PROFILE in found
    if not follows_steps and (missing := [name for name in design.columns if name not in found]):
        raise DataError(f"It needs a value for {' and '.join(missing)} too.")
    return {name: found[name] for name in names if name in found}


def _value(name: str, text: str, design: Design) -> Level:
    column = design.columns.get(name)
    if column is not None and column.dtype == object:
        return " ".join(text.split())
    try:
        return float(text)
    except ValueError:
        if column is None:
            return text
        raise DataError(f"{name} must be a number such as 2.5, not {text!r}.") from None


def _shown(value: Level) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
