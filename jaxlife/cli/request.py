"""Turns a command's options into the library's arguments, and refuses mistakes before any work."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import jaxlife as jl
from jaxlife.bayes.density.specification import read_specification
from jaxlife.classical import entry
from jaxlife.classical.intervals import choice
from jaxlife.cli import expressions, terminal
from jaxlife.cli.options import Fitting, Inference, Sampling, Source
from jaxlife.engine.seeds import seed_words
from jaxlife.errors import DataError, about, probability, unknown_name, whole_number
from jaxlife.files.reader import read_file
from jaxlife.models.model import Plain
from jaxlife.models.options import parameter_values
from jaxlife.models.quantities import as_quantity
from jaxlife.report.subject import Questions, Subject, unit_in
from jaxlife.results.confidence import SIDES

Family = type[jl.Distribution]
_MOST_RESAMPLES = 10**6


def subject(source: Source, outputs: Iterable[Path | None]) -> Subject:
    options = {name: value for name, value in vars(source).items() if value is not None}
    file, dataset = options.pop("file", None), options.pop("dataset", None)
    if (file is None) == (dataset is None):
        raise DataError("Give either a file (or - for standard input) or --dataset.")
    if dataset is not None:
        return _bundled(dataset, options)
    for path in outputs:
        if path and path.exists() and Path(file).exists() and path.samefile(file):
            raise DataError(f"{path} holds the data, and would be overwritten. Use another name.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", jl.InferenceWarning)
        found = read_file(file, flags=True, **options)
    doubts = [str(each.message) for each in caught if each.category is jl.InferenceWarning]
    terminal.remark(" ".join([f"Read {found.description}.", *found.notes]))
    for doubt in doubts:
        terminal.remark(f"Warning: {doubt}", style="yellow")
    title = "Standard input" if file == "-" else Path(file).name
    label = found.time_label or "Time"
    return Subject(
        title, found.groups, found.description, found.notes, label, doubts, unit_in(label)
    )


def questions(
    family: Family,
    inference: Inference,
    classical: Fitting | None = None,
    sampling: Sampling | None = None,
) -> Questions:
    for time in inference.at or ():
        if not 0 <= time < math.inf:
            raise DataError(f"--at must be a finite time from 0 up, not {time:g}.")
    with about("--target"):
        named = [expressions.target(text) for text in inference.target or ()]
        for each in named:
            if as_quantity(Plain(family), each).name in ("R", "h", "Q"):
                raise DataError("Give one number in each, and repeat the option for more.")
    with about("--loss"):
        loss = expressions.loss(sampling.loss) if sampling and sampling.loss else None
    classical = classical or Fitting()
    if classical.interval not in choice.METHODS:
        raise unknown_name("--interval", classical.interval, choice.METHODS)
    if classical.interval in choice.BY_LIKELIHOOD and classical.method != "mle":
        raise DataError(f"--interval {classical.interval} needs --method mle.")
    if inference.side not in SIDES:
        raise unknown_name("--side", inference.side, SIDES)
    level, count = probability("--level", inference.level), resamples(classical.resamples)
    targets = distinct([*at_times(inference.at or ()), *named])
    return Questions(
        targets, level, seed(inference.seed), count, classical.interval, loss, side=inference.side
    )


def at_times(times: Iterable[float]) -> list[jl.Target]:
    return [target(time) for time in times for target in (jl.Reliability, jl.Hazard)]


def distinct(targets: Iterable[Any]) -> list[Any]:
    return list({getattr(each, "name", each): each for each in targets}.values())


def resamples(count: int | None) -> int | None:
    return count and whole_number("--resamples", count, least=2, most=_MOST_RESAMPLES)


def seed(number: int) -> int:
    seed_words(number)
    return number


def fit_options(inference: Inference, options: Fitting) -> dict[str, Any]:
    if options.method not in entry.METHODS:
        raise unknown_name("--method", options.method, entry.METHODS)
    return _shared(inference) | {"method": options.method, "max_iterations": options.max_iterations}


def sample_options(family: Family, inference: Inference, options: Sampling) -> dict[str, Any]:
    priors = _assignments("--prior", options.prior, expressions.prior, "theta=uniform(0,50)")
    shared = _shared(inference)
    read_specification(Plain(family), priors, shared["fixed"], ())
    shared |= {"priors": priors, "seed": inference.seed}
    return shared | {key: getattr(options, key) for key in ("chains", "draws", "target_accept")}


def family_names(given: Sequence[str]) -> list[str]:
    return [*dict.fromkeys(jl.family(x.strip()).name for text in given for x in text.split(","))]


def fixed_by_family(
    given: Sequence[str] | None, families: Sequence[str], main: str | None = None
) -> dict[str, Any]:
    """A bare name is the `main` family's, or else that of the one family which has it."""
    found: dict[str, dict[str, float]] = {}
    for key, value in _assignments("--fixed", given, _number, "eiw.beta=1").items():
        family, _, name = key.rpartition(".")
        having = [f for f in families if name in jl.family(f).parameter_names]
        owners = [owner] if (owner := family or main) else having
        if len(owners) != 1:
            raise DataError(
                f"--fixed: {len(owners)} of the families have a parameter {name!r}. Write "
                "FAMILY.NAME=VALUE, such as eiw.beta=1."
            )
        values = found.setdefault(jl.family(owners[0]).name, {})
        if name in values:
            raise DataError(f"--fixed gives {name!r} twice.")
        values[name] = value
    return found


def without_rivals(
    inference: Inference, families: Sequence[str]
) -> tuple[Inference, dict[str, Any]]:
    """The first family's options, and every family's fixed values. A bare name is the first's."""
    main = families[0]
    held = fixed_by_family(inference.fixed, families, main)
    for name, values in held.items():
        if name not in families:
            raise DataError(f"--fixed names {name}, which is neither --family nor a --rival.")
        parameter_values("--fixed", Plain(jl.family(name)), values, ())
    own = [f"{name}={value!r}" for name, value in held.get(main, {}).items()]
    return dataclasses.replace(inference, fixed=own), held


def _bundled(name: str, options: dict[str, Any]) -> Subject:
    described, data = jl.datasets.describe(name), jl.datasets.load(name)
    description = f"{len(data)} units, {len(data)} failures"
    kind, from_series = options.pop("records", None), options.pop("from_series", False)
    for option in options:
        raise DataError(f"--{option} is for a file, and does not go with --dataset.")
    if kind not in (None, "lower", "upper"):
        raise unknown_name("kind of --records", kind, ("lower", "upper"))
    if bool(kind) != from_series:
        raise DataError(
            "A bundled data set is a whole series, so give --records and --from-series."
        )
    if kind:
        records = getattr(jl.Records, kind)(data, from_series=True)
        data, description = records, f"{records.n} {kind} records"
    notes = [f"Source: {described.source}."]
    time_label = described.unit[0].upper() + described.unit[1:]
    return Subject(
        described.summary, {None: data}, description, notes, time_label, (), described.unit
    )


def _shared(inference: Inference) -> dict[str, Any]:
    return {
        key: _assignments(f"--{key}", getattr(inference, key), _number, "beta=1") or None
        for key in ("fixed", "start")
    }


def _assignments(
    option: str, given: Sequence[str] | None, read: Callable[[str], Any], example: str
) -> dict[str, Any]:
    values = {}
    for assignment in given or ():
        name, _, text = (part.strip() for part in assignment.partition("="))
        if not text or "(" in name:
            raise DataError(f"{option} takes NAME=VALUE, such as {example}, not {assignment!r}.")
        if name in values:
            raise DataError(f"{option} gives {name!r} twice.")
        with about(f"{option} {name}"):
            values[name] = read(text)
    return values


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{text!r} is not a number.") from None
