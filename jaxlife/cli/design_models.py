"""Reads the regressions, step-stress models and competing risks of a study's design file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jaxlife as jl
from jaxlife.cli import expressions, models, sources
from jaxlife.errors import DataError, about, unknown_name
from jaxlife.models.declaration import Declaration
from jaxlife.models.population import Truth

_TERMS = (*models.LINKS, "parameters")
_MODEL_KEYS = ("family", *_TERMS, "steps")
_CAUSES = "causes"
_SAMPLES = "samples"
_FITTED_KEYS = (*_MODEL_KEYS, _CAUSES, _SAMPLES, "shared")
_TRUTH_KEYS = (*_FITTED_KEYS, "params", "covariates", "resample")
_OUTLIER_KEYS = ("clean", "by", "fraction")


def check_keys(given: Iterable[str], known: Sequence[str]) -> None:
    for key in given:
        if key not in known:
            raise unknown_name("key", key, known)


def is_model(given: object) -> bool:
    """Whether a table is one model, and not several truths under labels."""
    if not isinstance(given, dict):
        return False
    if {"clean", "by"} <= given.keys():
        return True
    return any(isinstance(given.get(key), dict) for key in ("params", _CAUSES)) or (
        "family" in given and any(key in given for key in _TERMS)
    )


def flat(given: Any) -> Any:
    """TOML reads a bare `aft.age = 1` as a table within a table."""
    if not isinstance(given, dict):
        return given
    found: dict[str, Any] = {}
    for key, value in given.items():
        inner = flat(value).items() if isinstance(value, dict) else [(None, value)]
        found |= {key if name is None else f"{key}.{name}": each for name, each in inner}
    return found


def family(given: Any, folder: Path) -> Any:
    """What an estimator fits: a family's name, or a model's table."""
    return _declared(given, _FITTED_KEYS, folder) if isinstance(given, dict) else given


def truth(given: Any, folder: Path, fitted: Sequence[Any]) -> Truth | jl.Contaminated:
    """`fitted` has the design's other models, whose columns a file of covariates must have too."""
    if not isinstance(given, dict):
        return expressions.distribution(given)
    if "clean" in given:
        check_keys(given, _OUTLIER_KEYS)
        if missing := [key for key in _OUTLIER_KEYS if key not in given]:
            raise DataError(f"A truth with outliers needs {' and '.join(missing)} too.")
        clean, by = (expressions.distribution(given[key]) for key in _OUTLIER_KEYS[:2])
        return jl.Contaminated(clean, by=by, fraction=given["fraction"])
    given = _with_values_gathered(given)
    declared = _declared(given, _TRUTH_KEYS, folder)
    if not isinstance(resample := given.get("resample", False), bool):
        raise DataError(f"resample must be true or false, not {resample!r}.")
    units = given.get("covariates")
    with about("covariates"):
        if isinstance(units, str):
            columns = [*models.columns_in(_formulas([given, *fitted])), models.PROFILE]
            own = models.columns_in(_formulas([given], stepped=False))
            units = sources.table(_path(units, folder), own, columns)
        elif isinstance(units, dict):
            units = {name: _column(name, each, resample) for name, each in units.items()}
        elif units is not None or resample:
            raise DataError("Give a table of columns, or the name of a file.")
        units = jl.covariates.Resampled(units) if resample else units
    return declared(flat(given.get("params", {})), covariates=units)


def _with_values_gathered(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """A true cause may be a distribution, or a table with its own params."""
    if not isinstance(given.get(_CAUSES), dict):
        return given
    causes, values = dict(given[_CAUSES]), {}
    for label, own in causes.items():
        with about(f"causes[{label!r}]"):
            if isinstance(own, dict):
                values[label] = own.get("params", {})
                causes[label] = {key: each for key, each in own.items() if key != "params"}
            elif "params" not in given:
                d = expressions.distribution(own)
                causes[label], values[label] = type(d), d.params
    params = given.get("params", {})
    params = flat(values) | flat(params) if isinstance(params, dict) else params
    return {**given, _CAUSES: causes, "params": params}


def _competing(given: Mapping[str, Any], folder: Path) -> Declaration:
    for key in given.keys() & set(_MODEL_KEYS):
        raise DataError(f"With causes, {key} belongs in each cause's own table.")
    if not isinstance(given[_CAUSES], dict):
        raise DataError('causes must be a table, as in {wear = "weibull", shock = "exponential"}.')
    causes = {}
    for label, own in given[_CAUSES].items():
        with about(f"causes[{label!r}]"):
            causes[label] = own
            if isinstance(own, dict):
                is_bare = list(own) == ["family"]
                causes[label] = own["family"] if is_bare else _declared(own, _MODEL_KEYS, folder)
    return jl.CompetingRisks(causes)


def _declared(given: Mapping[str, Any], known: Sequence[str], folder: Path) -> Declaration:
    check_keys(given, known)
    if _SAMPLES in given or "shared" in given:
        check_keys(given, (_SAMPLES, "shared", "params"))
        return jl.Joint(given.get(_SAMPLES), shared=given.get("shared", ()))  # type: ignore[arg-type]
    if _CAUSES in given:
        return _competing(given, folder)
    if "family" not in given:
        raise DataError('family is missing. Add a line such as family = "weibull".')
    steps = given.get("steps")
    if isinstance(steps, str):
        with about("steps"):
            steps = models.read_steps(_path(steps, folder), given.get("aft"))
    return models.declare(given["family"], steps, **{k: given[k] for k in _TERMS if k in given})


def _formulas(tables: Iterable[Any], *, stepped: bool = True) -> Iterator[object]:
    """Unless `stepped`, without those of a step-stress model."""
    for table in (x for x in tables if isinstance(x, dict) and (stepped or "steps" not in x)):
        if isinstance(table.get(_CAUSES), dict):
            yield from _formulas(table[_CAUSES].values(), stepped=stepped)
        yield from (table.get(link) for link in models.LINKS)
        if isinstance(table.get("parameters"), dict):
            yield from table["parameters"].values()


def _column(name: str, given: object, resample: bool) -> object:
    if not isinstance(given, str):
        return given
    with about(name):
        if resample:
            raise DataError("With resample, each column is a list of values.")
        return expressions.law(given)


def _path(name: str, folder: Path) -> Path:
    return folder / Path(name).expanduser()
