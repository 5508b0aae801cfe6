"""What acts differently is never described alike, and what acts the same is."""

import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxlife as jl
from jaxlife.engine import recipes
from jaxlife.engine.precision import float64


def describe(thing):
    with float64():
        return recipes.describe(thing)


def family(*, power=2.0, table=(1.0, 2.0), upper=np.inf, first=1.0, curve=jnp.log1p, **members):
    def cumulative_hazard(self, t):
        return curve(self.rate * t**power) * jnp.asarray(table)[1]

    def start(m, _spread):
        return {"rate": first / m}

    written = {"cumulative_hazard": cumulative_hazard, "start": staticmethod(start)}
    members = {"rate": jl.parameter(0, upper), **written, **members}
    return type("Same", (jl.CustomDistribution,), members)


def test_a_formula_is_known_by_its_trace_and_not_by_its_name():
    variants = [
        family(),
        family(power=np.nextafter(2.0, 3.0)),
        family(table=(1.0, 3.0)),
        family(upper=9.0),
        family(first=2.0),
        family(curve=jnp.arcsinh),
        family(curve=lambda x: jnp.logaddexp(x, 0.0)),
        family(ppf=lambda self, p: p / self.rate),
        jl.generators.exponentiated(family()),
        jl.generators.exponentiated(family(power=3.0)),
        jl.generators.exponentiated(jl.Weibull),
        jl.generators.kumaraswamy(jl.Weibull),
        jl.Weibull,
    ]
    described = [describe(each) for each in variants]
    assert None not in described
    assert len(set(described)) == len(variants)
    assert describe(family()) == described[0]


own_rule, own_parts = jax.custom_jvp(jnp.sin), jax.custom_jvp(jnp.sin)
own_rule.defjvp(lambda x, dx: (jnp.sin(*x), dx[0] * jnp.cos(*x)))
own_parts.defjvps(lambda dx, _, x: dx * jnp.cos(x))


@pytest.mark.parametrize(
    "thing",
    [
        lambda: family(curve=own_rule),
        lambda: family(curve=own_parts),
        lambda: family(ppf=lambda _, p: np.sqrt(p)),
        lambda: family(curve=lambda x: jax.pure_callback(np.sin, x, x)),
        lambda: family(_log_quantile=lambda _, level: level.log_odds),
        lambda: type("Weibull", (jl.Weibull,), {"__module__": jl.Weibull.__module__}),
        lambda: optax.sgd(lambda step: 1 / (1 + step)),
        lambda: (1, [object()]),
    ],
    ids=["rule", "rules", "untraceable", "callback", "override", "subclass", "closure", "object"],
)
def test_code_that_a_trace_does_not_settle_has_no_description(thing):
    assert describe(thing()) is None


def test_a_library_closure_is_described_with_what_it_holds():
    assert describe(optax.sgd(0.1)) == describe(optax.sgd(0.1)) != describe(optax.sgd(0.2))


def test_edited_source_is_another_edition_and_is_not_trusted_until_it_is_loaded(
    tmp_path, monkeypatch
):
    module, editions = tmp_path / "module.py", []
    monkeypatch.setattr(recipes, "_source_files", lambda: [module])
    for text in ("x = 1", "x = 2"):
        module.write_text(text)
        monkeypatch.setattr(recipes, "LOADED", module.stat().st_ctime_ns + 1)
        editions.append(recipes.edition.__wrapped__())
    assert len(set(editions) - {None}) == 2
    monkeypatch.setattr(recipes, "LOADED", module.stat().st_ctime_ns - 1)
    assert recipes.edition.__wrapped__() is None


_PROGRAM = """
import sys
import numpyro.distributions as dist
import jaxlife as jl
from jaxlife.engine import compiled

class Power(jl.CustomDistribution):
    rate = jl.parameter()

    def cumulative_hazard(self, t):
        return self.rate * t ** float(sys.argv[1])

traced, compile = [], compiled._compile
compiled._compile = lambda *given: traced.append(1) or compile(*given)
data = [1.0, 2.0, 3.0]
posterior = jl.integrate(Power, data, priors={"rate": dist.Gamma(2.0, 1.0)})
print(len(traced), jl.fit(Power, data).params["rate"], posterior.estimate("rate"), len(traced))
"""


@pytest.mark.slow
def test_a_second_process_traces_nothing_and_a_changed_formula_gets_its_own_answer(tmp_path):
    kept = {name: x for name, x in os.environ.items() if "CACHE" not in name}
    for seed, (power, total, is_new) in enumerate([(2, 14, True), (2, 14, False), (3, 36, True)]):
        env = kept | {"JAXLIFE_CACHE": str(tmp_path / "programs"), "PYTHONHASHSEED": str(seed)}
        command = [sys.executable, "-c", _PROGRAM, str(power)]
        done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
        _, estimate, mean, traced = map(float, done.stdout.split())
        assert (estimate, mean) == pytest.approx((3 / total, 5 / (1 + total)), rel=1e-5)
        assert (traced > 0) == is_new
