"""`gcr` in NumPyro with a dense metric, under one `jit` so that no run recompiles."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer import MCMC, NUTS, init_to_value

from ..worker import Answer, seeded_rounds, timed


def distributions(priors: dict[str, list[Any]]) -> dict[str, dist.Distribution]:
    return {name: getattr(dist, kind)(*numbers) for name, (kind, *numbers) in priors.items()}


def gcr(
    time: Any, priors: Any, start: Any, seeds: Any, chains: int, warmup: int, draws: int
) -> Iterator[Answer]:
    numpyro.enable_x64()
    y, given = np.log(time[0]), distributions(priors)

    def model() -> None:
        alpha, beta, lam = (numpyro.sample(name, prior) for name, prior in given.items())
        total = jnp.log1p(beta * jnp.exp(lam * y)).sum()
        loglik = len(y) * jnp.log(alpha * beta * lam) + lam * y.sum() - (alpha + 1) * total
        numpyro.factor("times", loglik)

    def chain(key: jax.Array) -> jax.Array:
        first = init_to_value(values={name: values[0] for name, values in start.items()})
        kernel = NUTS(model, dense_mass=True, init_strategy=first)
        sampler = MCMC(kernel, num_warmup=warmup, num_samples=draws, progress_bar=False)
        sampler.run(key)
        return jnp.stack([sampler.get_samples()[name] for name in priors])

    @jax.jit
    def sample(seed: int) -> jax.Array:
        return jax.lax.map(chain, jax.random.split(jax.random.key(seed), chains)).swapaxes(0, 1)

    def run(seed: int) -> Answer:
        seconds, found = timed(lambda: np.asarray(sample(seed)))
        return {"seconds": seconds, "draws": found}

    versions = {"numpyro": f"{numpyro.__version__} on JAX {jax.__version__}"}
    return (answer | {"versions": versions} for answer in seeded_rounds(run, seeds))
