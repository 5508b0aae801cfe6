"""The commands and their options. Each imports JAX only when it runs, so help is instant."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import jaxlife
from jaxlife.cli import terminal

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"jaxlife {jaxlife.__version__}")
        raise typer.Exit


@app.callback()
def main(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Classical and Bayesian inference for lifetime distributions."""


@app.command()
def analyze(
    dataset: Annotated[
        str, typer.Option(help=f"A bundled data set: {', '.join(jaxlife.datasets.names())}.")
    ],
    family: Annotated[str, typer.Option(help="A name from `jaxlife families`, such as kwhc.")],
    at: Annotated[
        list[float] | None,
        typer.Option(
            help="A time for reliability and hazard. Repeat it for more.",
            show_default="the data's median",
        ),
    ] = None,
    fixed: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Hold a parameter at a value. Repeat it for more."),
    ] = None,
    level: Annotated[float, typer.Option(help="The level of every interval.")] = 0.95,
    chains: Annotated[int, typer.Option(help="The number of chains.")] = 4,
    draws: Annotated[int, typer.Option(help="The draws kept from each chain.")] = 1000,
    target_accept: Annotated[
        float | None,
        typer.Option(help="Nearer 1 gives fewer divergences.", show_default="automatic"),
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same output.")] = 0,
    cache: Annotated[bool, typer.Option(help="Keep compiled programs for the next run.")] = True,
) -> None:
    """Fit a family, sample its posterior, and predict from it.

    Exits with 2 for bad input, and with 3 if the fit or the posterior cannot be trusted.
    """
    with terminal.reporting_errors():
        with terminal.progress("Loading JAX"):
            from jaxlife.cli import analysis, compilation_cache

        sampler = {"chains": chains, "draws": draws, "target_accept": target_accept}
        request = analysis.read_request(dataset, family, at, fixed, level, seed, sampler)
        if cache:
            compilation_cache.enable()
        trusted = analysis.run(request)
    raise typer.Exit(0 if trusted else terminal.UNTRUSTED)


@app.command()
def study(
    design: Annotated[Path, typer.Argument(help="A TOML file, with the arguments of jl.study.")],
    out: Annotated[
        Path | None, typer.Option(help="A folder for the results. Running again resumes.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")
    ] = None,
    replications: Annotated[int | None, typer.Option(help="Instead of the file's.")] = None,
    table: Annotated[
        list[Path] | None, typer.Option(help="Write the table to a .csv, .md or .tex file too.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
    cache: Annotated[bool, typer.Option(help="Keep compiled programs for the next run.")] = True,
) -> None:
    """Compare estimators on simulated data."""
    with terminal.reporting_errors():
        with terminal.progress("Loading JAX"):
            from jaxlife.cli import compilation_cache, simulation

        if cache:
            compilation_cache.enable()
        simulation.run(design, table or (), scheduler, json, out=out, replications=replications)


@app.command()
def families() -> None:
    """List the built-in families, with their parameters and formulas."""
    from jaxlife.families.catalogue import CATALOGUE, formula

    rows = [(name, ", ".join(f.parameter_names), formula(f)) for name, f in CATALOGUE.items()]
    terminal.listing(("name", "parameters", "definition"), rows)
