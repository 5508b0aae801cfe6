"""Rerun the papers' analyses, and print our values beside the printed ones.

Exits with 1 if a difference has no explanation. docs/papers.md gives the rules.
"""

from __future__ import annotations

import argparse
import functools
import math
import sys
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpyro import distributions as dist
from scipy import ndimage, special, stats

import jaxlife as jl

PRINTED = Path(__file__).with_name("printed_values.toml")
DRAWS = 10_000
REPLICATES = 1000
STANDARD_ERRORS = 4
FORMULA_DIGITS = 7
CLASSICAL = ("mle", "se", "wald_", "cov_")
AGREES, DIFFERS, UNEXPLAINED = "agrees", "differs", "UNEXPLAINED"


class Row(NamedTuple):
    where: str
    quantity: str
    printed: str
    ours: float
    error: float = 0.0  # The Monte Carlo error of the printed value.


def tolerance(text: str, error: float) -> float:
    """Half of a number's last digit, plus the allowance for Monte Carlo error."""
    return 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent) + STANDARD_ERRORS * error


def matches(text: str, ours: float, error: float = 0.0) -> bool:
    return abs(float(text) - ours) <= tolerance(text, error) < math.inf


def judge(row: Row, differences: dict[str, dict[str, str]]) -> tuple[str, str]:
    """The verdict and its reason. A known difference holds only while ours is the right value."""
    for reason, values in differences.items():
        if right := values.get(row.quantity):
            if matches(right, row.ours):
                return DIFFERS, reason
            return UNEXPLAINED, f"ours should be {right}"
    return AGREES if matches(row.printed, row.ours, row.error) else UNEXPLAINED, ""


def cells(paper: dict[str, Any]) -> Iterator[tuple[str, str, str, str]]:
    """The place, subject, statistic and text of each printed value."""
    for where, table in paper.get("tables", {}).items():
        for subject, values in table.items():
            if subject != "columns":
                for statistic, text in zip(table["columns"].split(), values.split(), strict=True):
                    if text != "-":
                        yield where, subject, statistic, text


def gibbs_autocorrelation_time(parameters: np.ndarray, target: np.ndarray, thin: int) -> float:
    """Kept draws for each effective one, had an exact Gibbs sampler made them.

    On a normal posterior, a sweep multiplies the expected state by the Gauss-Seidel matrix of the
    precision. Normal scores bring ours near that case, and the target near a linear function.
    """
    draws = np.column_stack([parameters, target])
    correlation = np.corrcoef(special.ndtri(stats.rankdata(draws, axis=0) / (len(draws) + 1)).T)
    precision, shared = np.linalg.inv(correlation[:-1, :-1]), correlation[:-1, -1]
    sweep = -np.linalg.solve(np.tril(precision), np.triu(precision, 1))
    step = np.linalg.matrix_power(sweep, thin)
    all_lags = np.linalg.solve(np.eye(len(step)) - step, step)
    return max(1.0, 1 + 2 * shared @ precision @ all_lags @ shared)


def kernel_mode(sample: np.ndarray) -> float:
    """The peak of a Gaussian kernel density estimate, with Silverman's bandwidth."""
    counts, edges = np.histogram(sample, 512, (sample.min(), np.quantile(sample, 0.99)))
    step, bandwidth = edges[1] - edges[0], 0.9 * stats.iqr(sample) / 1.349 * len(sample) ** -0.2
    density = ndimage.gaussian_filter1d(counts.astype(float), bandwidth / step, mode="constant")
    return edges[density.argmax()] + step / 2


def describe(samples: np.ndarray) -> dict[str, np.ndarray]:
    """The statistics that the papers print, for each row of draws."""
    ordered, inside = np.sort(samples), int(0.95 * samples.shape[1])
    rows, start = np.arange(len(samples)), (ordered[:, inside:] - ordered[:, :-inside]).argmin(1)
    return {
        "mean": samples.mean(axis=1),
        "sd": samples.std(axis=1),
        "mode": np.apply_along_axis(kernel_mode, 1, samples),
        "skewness": stats.skew(samples, axis=1),
        "kurtosis": stats.kurtosis(samples, axis=1),
        "hpd_lower": ordered[rows, start],
        "hpd_upper": ordered[rows, start + inside],
        **{f"{p}%": np.percentile(ordered, p, axis=1) for p in (2.5, 25, 50, 75, 97.5)},
    }


def spread(values: np.ndarray) -> float:
    """The SD of normal values, but not inflated by the few that come from a long tail."""
    low, high = np.quantile(values, special.ndtr([-1, 1]))
    return (high - low) / 2


class Analysis:
    """One paper's data analysis. Each fit and summary is computed once, when first needed."""

    def __init__(self, family: str, paper: dict[str, Any], seed: int) -> None:
        self.family, self.paper, self.seed = family, paper, seed
        self.data = jl.datasets.load(paper["data"])
        self.fit = functools.cache(lambda name, method: jl.fit(name, self.data, method=method))
        self.summary = functools.cache(self.summarise)

    def rows(self) -> Iterator[Row]:
        for where, subject, statistic, text in cells(self.paper):
            if statistic.startswith(CLASSICAL):
                found = (self.of_target(subject, statistic),)
            elif "(" in subject or subject in self.fit(self.family, "mle").params:
                found = self.summary(subject)[statistic]
            else:
                found = (self.of_model(subject, statistic),)
            yield Row(where, f"{subject} {statistic}", text, *map(float, found))

    def target(self, subject: str) -> Any:
        """R(t), h(t), a parameter, or X(k): the quantile that a paper calls an order statistic."""
        kind, _, argument = subject.rstrip(")").partition("(")
        if kind == "X":
            return jl.Quantile((int(argument) - 0.5) / len(self.data))
        return {"R": jl.Reliability, "h": jl.Hazard}[kind](float(argument)) if argument else kind

    def of_target(self, subject: str, statistic: str) -> float:
        fit = self.fit(self.family, "mle")
        kind, _, which = statistic.partition("_")
        if kind == "cov":
            names = list(fit.params)
            return fit.cov[names.index(subject), names.index(which)]
        if kind == "wald":
            return fit.interval(subject, method="wald")[which == "upper"]
        column = "estimate" if kind == "mle" else "se"
        return fit.summary([self.target(subject)])[column].iloc[0]

    def of_model(self, subject: str, statistic: str) -> float:
        family, _, method = subject.partition("/")
        fit = self.fit(family, method or "mle")
        if statistic in fit.params:
            return fit.params[statistic]
        if (test := statistic.removesuffix("_p")) in ("ks", "cvm", "ad"):
            tests = fit.gof(method="known_parameters")
            return (tests.statistic if test == statistic else tests.pvalue)[test]
        return -fit.loglik if statistic == "-loglik" else getattr(fit, statistic)

    def infer(self, method: Callable[..., jl.Posterior], **options: Any) -> jl.Posterior:
        priors = {
            name: getattr(dist, kind)(*numbers)
            for name, (kind, *numbers) in self.paper["priors"].items()
        }
        posterior = method(self.family, self.data, priors=priors, **options)
        if not posterior.converged:
            raise SystemExit(f"{self.family}: {posterior.message}")
        return posterior

    @functools.cached_property
    def exact(self) -> jl.Posterior:
        return self.infer(jl.integrate, fallback=False)

    @functools.cached_property
    def sampled(self) -> jl.Posterior:
        """For the tolerances. The quadrature's own draws take too few distinct values."""
        return self.infer(jl.sample, draws=self.paper.get("our_draws", DRAWS), seed=self.seed)

    def draws(self, subject: str) -> np.ndarray:
        return np.ravel(self.sampled.evaluate(self.target(subject)))

    def summarise(self, subject: str) -> dict[str, tuple[float, float]]:
        """Each statistic of a target, with its error in a chain like the paper's."""
        ours = self.exact.summary([self.target(subject)]).iloc[0]
        chain, draws = self.paper["chain"], self.draws(subject)
        parameters = np.column_stack([self.draws(name) for name in self.paper["priors"]])
        kept = chain["predictions" if subject.startswith("X(") else "draws"]
        effective = round(kept / gibbs_autocorrelation_time(parameters, draws, chain["thin"]))
        random = np.random.default_rng(self.seed)
        replicates = describe(random.choice(draws, (REPLICATES, effective)))
        return {name: (ours[name], spread(values)) for name, values in replicates.items()}


def eiw_classical(inputs: dict[str, Any]) -> Iterator[tuple[str, str, float, float]]:
    """Seo and Kim's sections 1 and 2: each equation's number, subject and value, and ours."""
    x, t, point = np.array(inputs["records"]), inputs["t"], inputs["point"]
    n, records, model = len(x), jl.Records.lower(x), jl.family("eiw")(**point)
    alpha, beta, gamma = point["alpha"], point["beta"], point["gamma"]

    def moment(k: int, record: int = 1) -> float:
        ratio = math.gamma(record - k / gamma) / math.gamma(record)
        return alpha ** (k / gamma) / beta**k * ratio

    cdf = math.exp(-alpha * (beta * t) ** -gamma)
    yield "1.1", f"f({t})", alpha * gamma / beta**gamma * cdf * t ** (-gamma - 1), model.pdf(t)
    yield "1.2", f"F({t})", cdf, model.cdf(t)
    yield "1.3", "second moment", moment(2), model.moment(2)
    yield "1.4", "mean", moment(1), model.mean()
    yield "1.5", "variance", moment(2) - moment(1) ** 2, model.var()
    yield "1.6", f"R({t})", 1 - cdf, model.sf(t)
    yield "2.3", f"record {n} mean", moment(1, n), model.lower_record(n).mean()
    loglik = n * math.log(alpha * gamma / beta**gamma) - alpha / (beta * x[-1]) ** gamma
    yield "2.4", "loglik", loglik - (gamma + 1) * np.log(x).sum(), jl.loglik(model, records)

    # 2.8 and 2.9 are one equation, so each needs the other's parameter held.
    shape = n / np.log(x / x[-1]).sum()
    power, rate = n * (beta * x[-1]) ** shape, (alpha / n) ** (1 / shape) / x[-1]
    fit, other = (jl.fit("eiw", records, fixed={name: point[name]}) for name in ("beta", "alpha"))
    yield "2.8", "alpha mle, beta held", power, fit.params["alpha"]
    yield "2.9", "beta mle, alpha held", rate, other.params["beta"]
    yield "2.11", "gamma mle", shape, fit.params["gamma"]
    yield "2.12", f"R({t}) mle", 1 - math.exp(-power / (beta * t) ** shape), fit.sf(t)


def eiw_bayesian(inputs: dict[str, Any]) -> Iterator[tuple[str, str, float, float]]:
    """The same for their section 3.1, with equal weights on the grid."""
    x, t, c, grid = np.array(inputs["records"]), inputs["t"], inputs["c"], inputs["grid"]
    n, records, (a, b) = len(x), jl.Records.lower(x), inputs["alpha_prior"]
    beta, gamma = np.meshgrid(grid["beta"], grid["gamma"], indexing="ij")
    shape, rate = n + a, b + (beta * x[-1]) ** -gamma
    weight = gamma**n * x.prod() ** (-gamma - 1) / beta ** (n * gamma) / rate**shape
    posterior = jl.soland(records, **grid, alpha=dist.Gamma(a, b))

    def mean(values: np.ndarray) -> float:
        return np.average(values, weights=weight)

    def cdf_moment(m: int) -> float:
        return mean((1 + m * (beta * t) ** -gamma / rate) ** -shape)

    series = sum(c**m / math.factorial(m) * cdf_moment(m) for m in range(60))
    linex, squared = jl.Linex(c), jl.SquaredError()
    for equation, name, loss, value in [
        ("3.9", "alpha", squared, mean(shape / rate)),
        ("3.10", "beta", squared, mean(beta)),
        ("3.11", "gamma", squared, mean(gamma)),
        ("3.12", f"R({t})", squared, 1 - cdf_moment(1)),
        ("3.13", "alpha", linex, -math.log(mean((1 + c / rate) ** -shape)) / c),
        ("3.14", "beta", linex, -math.log(mean(np.exp(-c * beta))) / c),
        ("3.15", "gamma", linex, -math.log(mean(np.exp(-c * gamma))) / c),
        ("3.16", f"R({t})", linex, 1 - math.log(series) / c),
    ]:
        ours = posterior.estimate(jl.Reliability(t) if "(" in name else name, loss=loss)
        yield equation, f"{name} {'linex' if loss is linex else 'mean'}", value, ours


def run(name: str, paper: dict[str, Any], seed: int = 0) -> list[Row]:
    if "tables" in paper:
        return list(Analysis(name, paper, seed).rows())
    equations = [*eiw_classical(paper["inputs"]), *eiw_bayesian(paper["inputs"])]
    return [
        Row(f"Equation {number}", quantity, f"{value:#.{FORMULA_DIGITS}g}", float(ours))
        for number, quantity, value, ours in equations
    ]


def report(rows: list[Row], paper: dict[str, Any], reasons: dict[str, str]) -> Counter[str]:
    """Print one paper's comparison, and count its verdicts."""
    line = "{:14} {:26} {:>10} {:>11} {:>9}  {}".format
    print(line("Where", "Quantity", "Printed", "Ours", "Within", "Verdict"))
    verdicts = [judge(row, paper.get("differences", {})) for row in rows]
    for row, (verdict, reason) in zip(rows, verdicts, strict=True):
        ours = f"{row.ours:.{len(row.printed.partition('.')[2]) + 1}f}"
        within = f"{tolerance(row.printed, row.error):.2g}" if row.error else "digits"
        outcome = f"{verdict}: {reasons.get(reason, reason)}" if reason else verdict
        print(line(row.where, row.quantity, row.printed, ours, within, outcome))
    return Counter(verdict for verdict, _ in verdicts)


def tally(counts: Counter[str]) -> str:
    return (
        f"{counts[AGREES]} agree, {counts[DIFFERS]} differ for a known reason, "
        f"{counts[UNEXPLAINED]} unexplained"
    )


def main(arguments: list[str] | None = None) -> int:
    papers = tomllib.loads(PRINTED.read_text("utf-8"))
    reasons = papers.pop("reasons")
    parser = argparse.ArgumentParser(prog="scripts/reproduce", description=__doc__)
    parser.add_argument("paper", nargs="*", help=f"any of {', '.join(papers)}; by default, all")
    parser.add_argument("--seed", type=int, default=0, help="for the tolerances (default: 0)")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.paper if name not in papers]:
        parser.error(f"no paper is called {unknown[0]!r}; choose from {', '.join(papers)}")
    if not 0 <= options.seed < 2**32:
        parser.error("--seed must be from 0 to 2^32 - 1")

    total = Counter[str]()
    for name in dict.fromkeys(options.paper or papers):
        paper = papers[name]
        print(f"{name}: {paper['citation']}")
        if "note" in paper:
            print(paper["note"])
        if "chain" in paper:
            print("X(k) is the quantile at (k - 1/2)/n, not the predictive order statistic.")
        sys.stdout.flush()
        counts = report(run(name, paper, options.seed), paper, reasons)
        print(f"{name}: {tally(counts)}\n")
        total += counts
    print(f"In all: {tally(total)}")
    return int(total[UNEXPLAINED] > 0)


if __name__ == "__main__":
    sys.exit(main())
