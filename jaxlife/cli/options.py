"""The groups of options that commands share. Typer reads the annotations, so they are real ones."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import jaxlife

_option = functools.partial(typer.Option, show_default=False)
_column = functools.partial(_option, metavar="COLUMN", rich_help_panel="Columns, by name or number")
_layout = functools.partial(_option, rich_help_panel="Reading the file")
_dates = functools.partial(_option, rich_help_panel="Dates, units and warranty tables")
_terms = functools.partial(_option, metavar="TERMS", rich_help_panel="Regression")
_sampler = functools.partial(typer.Option, rich_help_panel="The posterior")

Family = Annotated[
    str, _option(metavar="NAME", help="A name from `jaxlife families`, such as weibull.")
]
Table = Annotated[
    list[Path] | None, _option(metavar="FILE", help="Write the table as .csv, .md or .tex too.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
Cache = Annotated[bool, typer.Option(help="Keep compiled programs for the next run.")]
Device = Annotated[
    str | None, _option(metavar="cpu|gpu", help="The platform to run on; by default, JAX's.")
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same output.")]
Resamples = Annotated[
    int | None, typer.Option(help="Bootstrap samples; 0 skips the fit tests.", show_default="999")
]


@dataclasses.dataclass(frozen=True)
class Source:
    """All but the first two are the options of `read`."""

    file: Annotated[
        str | None,
        typer.Argument(
            show_default=False, help="A CSV file, a workbook, a list of numbers, or - for stdin."
        ),
    ] = None
    dataset: Annotated[
        str | None, _option(help=f"Instead of a file: {', '.join(jaxlife.datasets.names())}.")
    ] = None
    records: Annotated[
        str | None, _option(metavar="lower|upper", help="The values are records, in order.")
    ] = None
    by: Annotated[str | None, _option(metavar="COLUMN", help="Fit each of its groups.")] = None
    time: Annotated[str | None, _column(help="The age at failure, or when last seen.")] = None
    event: Annotated[str | None, _column(help="1 or yes is a failure.")] = None
    censored: Annotated[str | None, _column(help="1 or yes is a survivor.")] = None
    count: Annotated[str | None, _column(help="The units in each row.")] = None
    entry: Annotated[str | None, _column(help="The age at entry.")] = None
    lower: Annotated[str | None, _column(help="The start of a failure's interval.")] = None
    upper: Annotated[str | None, _column(help="Its end; empty for a survivor.")] = None
    weight: Annotated[str | None, _column(help="Each unit's sampling weight.")] = None
    cutoff: Annotated[str | None, _column(help="The age of right truncation.")] = None
    cause: Annotated[
        str | None, _column(help="Each failure's mode. The modes are fitted as competing risks.")
    ] = None
    inspected: Annotated[
        str | None, _column(help="The units inspected once at that age. --count has those failed.")
    ] = None
    withdrawn: Annotated[str | None, _column(help="The survivors that left at that age.")] = None
    start_date: Annotated[str | None, _column(help="When it entered service.")] = None
    failure_date: Annotated[str | None, _column(help="When it failed, if it did.")] = None
    removal_date: Annotated[str | None, _column(help="When it left service, if it did.")] = None
    end_date: Annotated[str | None, _column(help="When it failed or was last seen.")] = None
    as_of: Annotated[
        str | None, _dates(metavar="DATE", help="The records' last day, as in 2024-06-30.")
    ] = None
    date_order: Annotated[
        str | None, _dates(metavar="dmy|mdy|ymd", help="How to read a date such as 01/02/03.")
    ] = None
    unit: Annotated[
        str | None, _dates(metavar="WORD", help="The unit of the ages. Dates give days by default.")
    ] = None
    shipped_at: Annotated[
        str | None,
        _dates(metavar="start|middle|end", help="When in its period a shipment enters service."),
    ] = None
    cumulative: Annotated[
        bool | None, _dates(help="Whether a warranty table's returns are running totals.")
    ] = None
    ignore: Annotated[list[str] | None, _column(help="Leave it out. Repeatable.")] = None
    failed: Annotated[
        list[str] | None, _layout(metavar="CODE", help="A code that means failure. Repeatable.")
    ] = None
    from_series: Annotated[
        bool | None, _layout("--from-series", help="Pick the records out of a whole series.")
    ] = None
    discrete: Annotated[
        bool | None, _layout("--discrete", help="The lifetimes are counts, which may be 0.")
    ] = None
    sheet: Annotated[str | None, _layout(help="A workbook's sheet, by name or number.")] = None
    encoding: Annotated[str | None, _layout(help="Such as cp1251.")] = None
    delimiter: Annotated[str | None, _layout(help="A character, tab or space.")] = None
    decimal: Annotated[str | None, _layout(metavar=".|,", help="The decimal mark.")] = None
    layout: Annotated[
        str | None,
        _layout(metavar="list|table|warranty", help="In a list, every number is a lifetime."),
    ] = None
    header: Annotated[bool | None, _layout(help="Whether there is a row of headings.")] = None
    skip: Annotated[int | None, _layout(help="Rows to leave out at the top.")] = None
    footer: Annotated[int | None, _layout(help="Rows to leave out at the end.")] = None


@dataclasses.dataclass(frozen=True)
class Terms:
    aft: Annotated[
        str | None, _terms(help='Columns that stretch the lifetime, as in "age + sex".')
    ] = None
    ph: Annotated[str | None, _terms(help="Columns that multiply the hazard.")] = None
    po: Annotated[str | None, _terms(help="Columns that multiply the odds of failure.")] = None
    parameter: Annotated[
        list[str] | None,
        _terms(metavar="NAME=TERMS", help='Those of a parameter, as in "sigma=sex". Repeatable.'),
    ] = None
    steps: Annotated[
        Path | None,
        _terms(metavar="FILE", help="A step-stress test: each step's start and its stresses."),
    ] = None
    cause_family: Annotated[
        list[str] | None,
        _option(metavar="CAUSE=FAMILY", help="With --cause, one mode's own family. Repeatable."),
    ] = None


@dataclasses.dataclass(frozen=True)
class Inference:
    fixed: Annotated[
        list[str] | None, _option(metavar="NAME=VALUE", help="Hold a parameter. Repeatable.")
    ] = None
    at: Annotated[
        list[str] | None,
        _option(
            metavar="TIME|SETTING",
            help='A time for reliability and hazard, or covariates, as in "age=60,sex=female". '
            "Repeatable.",
        ),
    ] = None
    target: Annotated[
        list[str] | None,
        _option(metavar="TARGET", help='Such as B10, "Q(0.5)", "R(100)" or mean. Repeatable.'),
    ] = None
    level: Annotated[float, typer.Option(help="The level of every interval.")] = 0.95
    side: Annotated[str, typer.Option(help="lower or upper gives one-sided bounds.")] = "two-sided"
    seed: Seed = 0
    start: Annotated[
        list[str] | None, _option(metavar="NAME=VALUE", help="A starting value. Repeatable.")
    ] = None


@dataclasses.dataclass(frozen=True)
class Fitting:
    method: Annotated[
        str, typer.Option(help="mle, rrx, rry, lse, wlse, cvm, ad, rad, mps or percentile.")
    ] = "mle"
    interval: Annotated[
        str,
        typer.Option(
            help="transformed, wald, profile, calibrated, bootstrap or nonparametric_bootstrap. "
            "Unless it is given, analyze uses calibrated when failures are few."
        ),
    ] = "transformed"
    resamples: Resamples = None
    max_iterations: Annotated[int | None, _option(help="The most from each start.")] = None


@dataclasses.dataclass(frozen=True)
class Sampling:
    prior: Annotated[
        list[str] | None,
        _sampler(metavar="NAME=PRIOR", help='Such as "theta=uniform(0,50)". Repeatable.'),
    ] = None
    loss: Annotated[str | None, _sampler(help='Add estimates under one, such as "linex(1)".')] = (
        None
    )
    chains: Annotated[int, _sampler(help="The number of chains.")] = 4
    draws: Annotated[int, _sampler(help="The draws kept from each chain.")] = 1000
    target_accept: Annotated[
        float | None, _sampler(help="Nearer 1 gives fewer divergences.", show_default="automatic")
    ] = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass argument's fields, and give the command the dataclass."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, each in inspect.signature(command, eval_str=True).parameters.items():
        if dataclasses.is_dataclass(each.annotation):
            groups[name] = each.annotation
            flat += inspect.signature(groups[name]).parameters.values()
        else:
            flat.append(each)

    @functools.wraps(command)
    def gathering(**given: object) -> None:
        made = {
            name: kind(*(given.pop(field.name) for field in dataclasses.fields(kind)))
            for name, kind in groups.items()
        }
        command(**made, **given)

    flat = [each.replace(kind=each.KEYWORD_ONLY) for each in flat]
    gathering.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    gathering.__annotations__ = {each.name: each.annotation for each in flat}
    return gathering
