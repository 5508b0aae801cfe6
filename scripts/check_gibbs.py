"""The joint-distribution test of the stick-breaking sampler, for the `eiw` family.

Simulating data from the state and then sweeping the state must leave the prior as it is. See
Geweke, "Getting it right: joint distribution tests of posterior simulators". Each chain here starts
from an exact draw of the prior, so the final states are independent and a plain test applies.
"""

import argparse
import sys
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special, stats

import jaxlife as jl
from jaxlife.bayes.stick_breaking.gibbs import GammaPrior, Gibbs, Measure, State
from jaxlife.bayes.stick_breaking.sticks import Sticks
from jaxlife.numerics.splitmix import cheap_key

# The least p-value that passes, which leaves room for the number of tests.
THRESHOLD = 1e-4
_PRIORS = {"alpha": (3.0, 2.0), "beta": (4.0, 3.0), "gamma": (8.0, 4.0)}


class Case(NamedTuple):
    records: bool
    discount: float
    concentration: float
    n: int = 5
    atoms: int = 4
    mixed: tuple[str, ...] = ("beta", "gamma")


CASES = {
    "records, Dirichlet": Case(True, 0.0, 1.0),
    "records, discount 0.4": Case(True, 0.4, -0.1, atoms=5),
    "sample, Dirichlet": Case(False, 0.0, 2.0, n=8),
    "sample, discount 0.25": Case(False, 0.25, 0.5, n=8, atoms=7),
    "records, beta known": Case(True, 0.1, 1.0, n=6, atoms=8, mixed=("gamma",)),
}


def from_prior(case: Case, chains: int, random: np.random.Generator) -> State:
    def log_gamma(name: str, *shape: int) -> np.ndarray:
        return np.log(random.gamma(_PRIORS[name][0], 1 / _PRIORS[name][1], (chains, *shape)))

    def measure(name: str) -> Measure:
        later = case.concentration + case.discount * np.arange(1, case.atoms)
        passed = random.beta(later, 1 - case.discount, (chains, case.atoms - 1))
        left = np.column_stack([np.ones(chains), passed.cumprod(axis=1)])
        log_odds = np.column_stack([-special.logit(passed), np.full(chains, np.inf)])
        labels = (left[:, 1:, None] > random.random((chains, 1, case.n))).sum(axis=1)
        reach = np.full((chains, 2), 0.5)
        return Measure(log_gamma(name, case.atoms), log_odds, labels.astype(np.int32), reach)

    return State(log_gamma("alpha"), {name: measure(name) for name in case.mixed})


def simulate(case: Case, state: State, random: np.random.Generator) -> np.ndarray:
    """Log times, from -ln F(x) = alpha (beta x)^-gamma."""
    log_gamma = _own(state.measures["gamma"]).T
    log_beta = _own(state.measures["beta"]).T if "beta" in case.mixed else np.zeros_like(log_gamma)
    log_times, log_before = [], np.inf
    for b, gamma in zip(log_beta, np.exp(log_gamma), strict=True):
        so_far = state.log_power - gamma * (b + log_before)
        log_need = np.logaddexp(so_far, np.log(random.exponential(size=len(b))))
        log_times.append((state.log_power - log_need) / gamma - b)
        log_before = log_times[-1] if case.records else np.inf
    return np.column_stack(log_times)


def watch(state: State, log_time: np.ndarray) -> dict[str, np.ndarray]:
    seen = {"alpha": state.log_power, "first time": log_time[:, 0], "last time": log_time[:, -1]}
    for name, measure in state.measures.items():
        atoms, log_odds, labels, _ = measure
        weights = special.log_expit(log_odds)
        weights[:, 1:] += special.log_expit(-log_odds[:, :-1]).cumsum(axis=1)
        seen |= {
            f"{name}, first unit's": _own(measure)[:, 0],
            f"{name}, last unit's": _own(measure)[:, -1],
            f"{name}, last atom": atoms[:, -1],
            f"{name}, mean": np.exp(atoms + weights).sum(axis=1),
            f"{name}, first weight": weights[:, 0],
            f"{name}, last weight": weights[:, -1],
            f"{name}, own weight": np.take_along_axis(weights, labels, axis=1)[:, 0],
            f"{name}, clusters": (np.diff(np.sort(labels), axis=1) > 0).sum(axis=1),
        }
    return seen


def check(case: Case, chains: int, sweeps: int, seed: int = 0) -> dict[str, float]:
    """For each quantity, a p-value for its having kept its distribution under the prior."""
    family, random = jl.family("eiw"), np.random.default_rng(seed)
    priors = {k: GammaPrior(np.array(a), np.log(b)) for k, (a, b) in _PRIORS.items()}

    def sweep(key: jax.Array, state: State, log_time: jax.Array) -> State:
        real, power = jnp.ones(case.n, bool), family._inferred()["alpha"]
        sticks = Sticks.of(*jnp.array([case.discount, case.concentration]), case.atoms, case.n)
        fixed = {} if "beta" in case.mixed else {"beta": jnp.zeros(())}
        gibbs = Gibbs(family, power, fixed, priors, sticks, log_time, real, case.records)
        return gibbs.sweep(cheap_key(key), state)

    state, fresh = from_prior(case, chains, random), from_prior(case, 4 * chains, random)
    with jax.enable_x64(True):
        sweep_all = jax.jit(lambda *items: jax.lax.map(lambda item: sweep(*item), items))
        for key in jax.random.split(jax.random.key(seed), sweeps):
            log_time = simulate(case, state, random)
            state = jax.device_get(sweep_all(jax.random.split(key, chains), state, log_time))
    found, expected = watch(state, log_time), watch(fresh, simulate(case, fresh, random))
    return {
        name: stats.ks_2samp(found[name], expected[name], method="asymp").pvalue for name in found
    }


def _own(measure: Measure) -> np.ndarray:
    return np.take_along_axis(measure.atoms, measure.labels, axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chains", type=int, default=20_000)
    parser.add_argument("--sweeps", type=int, default=100)
    options, least = parser.parse_args(), 1.0
    for label, case in CASES.items():
        pvalues = check(case, options.chains, options.sweeps)
        worst = min(pvalues, key=pvalues.__getitem__)
        print(f"{label}: the least of {len(pvalues)} p-values is {pvalues[worst]:.3g} ({worst})")
        least = min(least, pvalues[worst])
    sys.exit(0 if least > THRESHOLD else "The sampler does not keep the joint distribution.")


if __name__ == "__main__":
    main()
