"""Pickles one of each kind of data, distribution and result, with the answers that each gives.

Run it with a release's jaxlife on the oldest Python, into a new folder of `tests/stored`:

    python scripts/store_pickles.py tests/stored/pickles-1

`tests/test_pickles.py` then asks every later version the same questions.
"""

from __future__ import annotations

import gzip
import inspect
import json
import pickle
import runpy
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpyro import distributions as dist

import jaxlife as jl

# By path, since the jaxlife in use may be another checkout's, with its own `tests`.
answer = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "questions.py"))["answer"]


class Questions(NamedTuple):
    """Expressions in `x`.

    Attributes:
        held: answers that the object holds, or that need little compiling.
        computed: answers that need new work.
        open_ended: calls that must run, but whose words, draws or defaults may be improved.
    """

    held: tuple[str, ...] = ()
    computed: tuple[str, ...] = ()
    open_ended: tuple[str, ...] = ()

    def plus(self, **more: list[str]) -> Questions:
        return Questions(*((*old, *more.get(name, ())) for name, old in self._asdict().items()))


def members(names: str) -> tuple[str, ...]:
    return tuple(f"x.{name}" for name in names.split())


LIFETIMES = Questions(
    members("shape n lower upper time event count entry scheme"),
    ("jl.fit('weibull', x).params", "jl.kaplan_meier(x).sf([0.9, 1.9])"),
)
RECORDS = Questions(members("shape n values"), ("jl.loglik(jl.Weibull(1.5, 2), x)",))
DISTRIBUTION = Questions(
    members("name params batch_shape"), members("sf(1.3) pdf(1.3) ppf(0.3) sample(2,seed=1)")
)
FIT = Questions(
    members("family.name method status converged n params se cov loglik aic bic iterations"),
    ("x.sf(1.0)", "x.interval(jl.Quantile(0.1), method='wald')"),
    ("x.message", "x.summary()", "x.interval(jl.Reliability(1.0))"),
)
POSTERIOR = Questions(
    members("family.name status n priors"),
    (
        "{name: values[..., :3] for name, values in x.draws.items()}",
        "x.decision(jl.Reliability(0.8), loss=jl.Linex(1)).estimate",
        "x.interval(jl.Reliability(0.8))",
        "x.pointwise_loglik()[..., 0, 0, :]",
    ),
    members("message summary() order_statistics(2) remaining_life(0.5) replicate(3) to_arviz()"),
)
TIMES = np.array([0.31, 0.52, 0.74, 0.95, 1.13, 1.42, 1.66, 1.9, 2.2, 2.6, 3.1, 3.9])
TRUTH = jl.Weibull(1.5, 2.0)
Samples = Iterator[tuple[str, Any, Questions]]


def data() -> Samples:
    yield "censored", jl.Lifetimes(TIMES, TIMES < 3, count=[1, 2] * 6), LIFETIMES
    yield "truncated", jl.Lifetimes(TIMES, TIMES < 3, entry=TIMES / 9), LIFETIMES
    ends = np.floor(TIMES), np.where(TIMES < 3, np.ceil(TIMES), np.inf)
    yield "intervals", jl.Lifetimes.intervals(*ends), LIFETIMES
    yield "progressive", jl.Lifetimes.progressive(TIMES[:4], [2, 0, 1, 3]), LIFETIMES
    batch = jl.schemes.TypeI(time=2.5).simulate(TRUTH, 10, shape=2, seed=0)
    yield "batch", batch, LIFETIMES.plus(held=["x[1].time"])
    yield "lower_records", jl.Records.lower(TIMES[5::-1]), RECORDS
    yield "upper_records", jl.Records.upper(TIMES[:6]), RECORDS
    schemes = [
        jl.schemes.Complete(),
        jl.schemes.TypeI(fraction=0.5),
        jl.schemes.TypeII(failures=3),
        jl.schemes.Random(censoring=jl.Weibull(1.0, 3.0)),
        jl.schemes.Progressive([1, 0, 1]),
        jl.schemes.Inspection([1, 2]),
        jl.schemes.LeftTruncated(0.5, jl.schemes.TypeI(time=2)),
        jl.schemes.LowerRecords(),
        jl.schemes.UpperRecords(),
    ]
    simulated = (
        "[jl.loglik(d, each.simulate(d, 5, seed=0)) for d in [jl.Weibull(2, 2)] for each in x]"
    )
    yield "schemes", schemes, Questions(("x",), (simulated,))
    yield "description", jl.datasets.describe("bladder_cancer"), Questions(members("unit source"))


def distributions() -> Samples:
    yield "weibull", jl.Weibull([1.5, 0.7], 2.0), DISTRIBUTION.plus(computed=["x.mean()"])
    yield "generated", jl.generators.kumaraswamy("weibull")(1.5, 2.0, 0.8, 1.2), DISTRIBUTION
    yield "fitted", jl.fit("weibull", TIMES).distribution, DISTRIBUTION
    yield "nth_record", TRUTH.upper_record(3), DISTRIBUTION
    classes = (getattr(jl, name) for name in dir(jl))
    families = [x for x in classes if isinstance(x, type) and "catalogue" in x.__module__]
    built_in = [family(*[0.8, 1.3, 1.7][: len(family.parameter_names)]) for family in families]
    asked = Questions(("{d.name: d.params for d in x}",), ("[d.sf(1.3) for d in x]",))
    yield "built_in_families", built_in, asked


def classical() -> Samples:
    fit = jl.fit("weibull", TIMES)
    profiled = ["x.interval('shape', method='profile')", "x.profile('shape', [1, 2]).loglik"]
    tested = members("gof(resamples=19) bootstrap(resamples=19) limits() surface(shape=[1,2])")
    drawn = ["jl.plot.reliability(x)", "jl.plot.probability(x)"]
    yield "fit", fit, FIT.plus(computed=profiled, open_ended=[*tested, *drawn])
    for name, sample, _ in data():
        if name in ("truncated", "intervals", "progressive", "upper_records"):
            yield f"fit_{name}", jl.fit("weibull", sample), FIT.plus(computed=profiled[:1])
    ragged = jl.fit("weibull", [TIMES, TIMES[:7], [1.0, -1.0], [2.0, 2.0]])
    yield "fit_batch", ragged, FIT.plus(held=["x[1].params"])
    fixed = jl.fit("weibull", TIMES, fixed={"shape": 1})
    yield "fit_fixed", fixed, FIT.plus(open_ended=["x.bootstrap(resamples=19)"])
    yield "fit_power", jl.fit("gcr", jl.datasets.load("carbon_fibres")[:60] ** 3), FIT
    yield "fit_spacings", jl.fit("weibull", TIMES, method="mps"), FIT
    asked = members("resamples failed parametric se('shape') evaluate('scale') interval('shape')")
    yield "bootstrap", fit.bootstrap(resamples=49), Questions(asked)
    yield "profile", fit.profile("shape", [1.0, 2.0]), Questions(members("values loglik"))
    summary = ("x.summary()",)
    asked = members("statistic pvalue method resamples failed tied")
    yield "goodness_of_fit", fit.gof(resamples=19), Questions(asked, (), summary)
    asked = members("statistic pvalue df method")
    yield "likelihood_ratio", jl.likelihood_ratio(fixed, fit), Questions(asked, (), summary)
    asked = members("time survival se sf([0.5,2]) interval([0.5,2])")
    curve = jl.kaplan_meier(jl.Lifetimes(TIMES, TIMES != 1.42))
    yield "survival_curve", curve, Questions(asked, (), summary)
    yield "check", jl.check("weibull"), Questions(members("name ok problems notes"))
    targets = [jl.Reliability(1.0), jl.Hazard([1.0, 2.0]), jl.Quantile(0.1), jl.Mean()]
    bounded = f"[jl.fit('weibull', {TIMES.tolist()}).interval(t, method='wald') for t in x]"
    yield "targets", targets, Questions(("[t.name for t in x]",), (bounded,))


def bayesian() -> Samples:
    chained = ["x.diagnostics", "x.retried"]
    sampled = jl.sample("weibull", TIMES, chains=2, draws=100)
    drawn = ["jl.plot.reliability(x)", "x.predictive_check(np.max, replicates=5)"]
    yield "nuts", sampled, POSTERIOR.plus(held=[*chained, "x.divergences"], open_ended=drawn)
    yield "quadrature", jl.integrate("weibull", TIMES), POSTERIOR.plus(held=["x.error", "x.nodes"])
    priors = {"shape": dist.Uniform(0.5, 4), "scale": dist.Gamma(2, 1)}
    batch = jl.integrate("weibull", [TIMES, TIMES[:6]], priors=priors)
    held = ["x.log_marginal_likelihood", "x[1].estimate('shape')"]
    yield "quadrature_batch", batch, POSTERIOR.plus(held=held)
    records = jl.Records.lower([0.62, 0.45, 0.37, 0.31, 0.29, 0.26])
    grid = jl.soland(records, beta=[2.0, 3.0], gamma=[2.5, 3.5], alpha=dist.Gamma(2, 1))
    held = ["x.grid", "x.weights", "x.hyperparameters", "x.log_marginal_likelihood"]
    yield "soland", grid, POSTERIOR.plus(held=held, open_ended=["x.next_record()"])
    mixture = jl.stick_breaking(records, fixed={"beta": 2.5}, atoms=3, chains=2, draws=50, thin=1)
    yield "stick_breaking", mixture, POSTERIOR.plus(held=[*chained, "x.truncated"])
    check = sampled.predictive_check(np.max, replicates=5)
    yield "predictive_check", check, Questions(members("pvalue observed replicated"))
    yield "decision", sampled.decision("shape"), Questions(members("estimate risk error reliable"))
    yield "interval_ratio", sampled.brooks_gelman_rubin("shape", points=3), Questions(("[*x]",))
    losses = [
        jl.SquaredError(),
        jl.AbsoluteError(),
        jl.Linex(1),
        jl.GeneralEntropy(2),
        jl.ZeroOne(),
    ]
    yield "losses", losses, Questions(("[loss.name for loss in x]",))


def studies() -> Samples:
    estimators = [
        jl.Classical("mle", interval="wald"),
        jl.Bayes(priors={"shape": dist.Gamma(2, 1)}),
    ]
    study = jl.study(TRUTH, n=10, estimators=estimators, replications=6, progress=False)
    asked = Questions(
        ("x.seed", "x.estimates()['estimate'].to_numpy()", "x.table()['bias'].to_numpy()"),
        ("x.data(2)",),
        members("summary() failures() differences() to_latex() plot_risk()"),
    )
    yield "study", study, asked
    again = "jl.study(jl.Weibull(2, 2), n=10, estimators=x, replications=2, progress=False)"
    yield "estimators", estimators, Questions(open_ended=(again,))


def store_public_names(folder: Path) -> None:
    """A pickled `functools.partial(jl.fit, ...)` names the function's module."""
    named = {name: getattr(jl, name) for name in jl.__all__}
    for module in [name for name, each in named.items() if inspect.ismodule(each)]:
        found = vars(named.pop(module))
        named |= {f"{module}.{name}": found[name] for name in found.get("__all__", ())}
    content = gzip.compress(pickle.dumps(named), mtime=0)
    (folder / "public_names.pickle.gz").write_bytes(content)


def store(folder: Path, kinds: Iterable[Callable[[], Samples]]) -> None:
    """The answers are the original's, so a test fails if a pickle does not come back whole."""
    warnings.simplefilter("ignore", jl.InferenceWarning)
    recorded = {}
    for kind in kinds:
        for name, sample, questions in kind():
            content = gzip.compress(pickle.dumps(sample), mtime=0)
            (folder / f"{name}.pickle.gz").write_bytes(content)
            recorded[name] = {
                group: {question: answer(question, sample) for question in asked}
                for group, asked in questions._asdict().items()
            }
            recorded[name]["open_ended"] = questions.open_ended
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in recorded.items())
    (folder / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(folder: Path) -> None:
    folder.mkdir()
    store_public_names(folder)
    store(folder, (data, distributions, classical, bayesian, studies))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
