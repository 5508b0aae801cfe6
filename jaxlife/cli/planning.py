"""The commands that look ahead: `forecast` and `demonstrate`."""

from __future__ import annotations

from typing import Any

import numpy as np

import jaxlife as jl
from jaxlife.cli import as_json, request, terminal
from jaxlife.cli.commands import _exit, _print_groups, _working
from jaxlife.cli.models import Modelling
from jaxlife.cli.options import Fitting, Inference, Source, Terms
from jaxlife.cli.output import Output, print_json
from jaxlife.cli.planning_options import Forecasting, Plan
from jaxlife.errors import DataError, unknown_name
from jaxlife.report.section import Section, of_table, stack, with_flags
from jaxlife.report.wording import in_table, periods

_FOUND_ON_REQUEST = ("level", "failures")
_HEADINGS = {
    "expected": "Expected",
    "lower": "At least",
    "upper": "At most",
    "cumulative": "Running total",
    "cumulative_lower": "Total at least",
    "cumulative_upper": "Total at most",
}


def forecast(name: str, source: Source, terms: Terms, wanted: Forecasting, output: Output) -> None:
    request.require_units_in_service(source)
    modelling = Modelling(source, terms, output.tables)
    model, subject = modelling.model(name), modelling.subject
    inference = Inference(wanted.fixed, level=wanted.level, side=wanted.side, seed=wanted.seed)
    asked = request.questions(model, None, inference)
    options: dict[str, Any] = {k: x for k, x in vars(wanted).items() if k != "fixed"}
    options["shipments"] = _shipments(wanted.shipments)
    with _working("Fitting and forecasting"):
        whole = jl.fit(model, subject.batch, **request.fit_options(inference, Fitting()))
        fits = subject.split(whole)
        try:
            found = {label: jl.forecast(fit, **options) for label, fit in fits.items()}
        except DataError as error:
            raise DataError(with_flags(str(error), options)) from None
    tables = {label: of_table(each.to_frame()) for label, each in found.items()}
    if output.as_json:
        objects = {
            label: as_json.of_forecast(fit, found[label], tables[label], asked)
            for label, fit in fits.items()
        }
        _print_groups(subject, objects)
    else:
        shown = {k: _in_words(x, fits[k], subject.unit, wanted.side) for k, x in tables.items()}
        terminal.show(stack(shown))
    output.export(stack(tables))
    _exit(all(np.isfinite(each.cumulative_upper).all() for each in found.values()))


def _in_words(table: Section, fit: jl.Fit, unit: str, side: str) -> Section:
    open_end = {"lower": "upper", "upper": "lower"}.get(side)
    kept = {k: x for k, x in _HEADINGS.items() if k.rpartition("_")[2] != open_end}
    heading, labels = periods(table.frame["end"], unit)
    frame = table.frame[[*kept]].rename(columns=kept).set_axis(labels).rename_axis(heading)
    estimates = ", ".join(f"{name} {in_table(float(x))}" for name, x in fit.params.items())
    notes = [*table.notes, *[f"The fit has {estimates}."] * bool(fit.converged)]
    return table._replace(frame=frame, notes=notes)


def demonstrate(plan: Plan, wants_json: bool) -> None:
    given = {key: value for key, value in vars(plan).items() if value is not None}
    if unknown := given.pop("find", None):
        if unknown not in _FOUND_ON_REQUEST:
            raise unknown_name("--find", unknown, _FOUND_ON_REQUEST)
        if unknown in given:
            raise DataError(f"--find {unknown} solves for it, so leave out --{unknown}.")
        given[unknown] = None
    try:
        found = jl.demonstration(**given)
    except DataError as error:
        raise DataError(with_flags(str(error), vars(plan))) from None
    if wants_json:
        print_json(vars(found) | {"verdict": found.verdict})
    else:
        terminal.notes([found.verdict])


def _shipments(text: str | None) -> Any:
    if text is None:
        return None
    try:
        units = [int(each) for each in text.split(",")]
    except ValueError:
        raise DataError(
            f"--shipments takes a whole number, or several with commas between, not {text!r}."
        ) from None
    return units if len(units) > 1 else units[0]
