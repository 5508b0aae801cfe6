"""Run by test_devices.py on four virtual CPUs. Checks answers, and prints which devices ran."""

import contextlib
import json
import os
import sys

import jax
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import jaxlife as jl
from jaxlife.engine import arrays, batching, compiled
from jaxlife.engine.hardware import devices

CPUS = jax.devices()
used = {}


@contextlib.contextmanager
def watching(name):
    """Note where each answer lies as it is fetched."""
    fetch, seen = compiled.to_numpy, set()

    def watched(answers):
        seen.update(device.id for leaf in jax.tree.leaves(answers) for device in leaf.devices())
        return fetch(answers)

    compiled.to_numpy = arrays.to_numpy = watched
    yield
    compiled.to_numpy = arrays.to_numpy = fetch
    used[name] = sorted(seen)


def scaled(factor, item):
    return factor * item


def check(name, count, choice, factor=3.0):
    items = np.arange(count, dtype=float)
    with watching(name), devices.using(choice):
        assert_array_equal(batching.map_items(scaled, factor, items, work=1), 3 * items)


def engine():
    for strategy, counts in {"wide": (1, 193, 2047, 20001), "serial": (1537, 2049)}.items():
        os.environ["JAXLIFE_STRATEGY"] = strategy
        for count in counts:
            check(f"{strategy} {count}", count, "cpu")
    check("default", 2049, None)
    check("list", 2049, [CPUS[3], CPUS[1]])
    with jax.default_device(CPUS[2]):
        check("caller's default", 2049, None)
        check("device over the caller's default", 2049, CPUS[1])
    check("array from elsewhere", 9, CPUS[2], jax.device_put(np.float32(3), CPUS[1]))


def verbs():
    from numpyro import distributions as dist

    os.environ["JAXLIFE_STRATEGY"] = "wide"
    times = np.random.default_rng(0).exponential(size=(203, 9))
    with watching("fit"):
        spread = jl.fit("exponential", times, device="cpu")
    assert_allclose(spread.params["scale"], times.mean(axis=1), rtol=1e-9)
    # In parts that share the program above.
    alone = [jl.fit("exponential", part, device=CPUS[0]).cov for part in np.array_split(times, 4)]
    assert_array_equal(spread.cov, np.concatenate(alone))

    design = {"n": 9, "replications": 61, "chunk_size": 7, "progress": False}
    with watching("study"):
        study = jl.study(jl.Exponential(2.0), **design, device=CPUS[1::2])
    assert study.estimates().equals(
        jl.study(jl.Exponential(2.0), **design, device=CPUS[1]).estimates()
    )
    with watching("soland"):
        jl.soland(times[0], family="lomax", shape=dist.Gamma(2, 1), scale=[1, 2], device=CPUS[2])


if __name__ == "__main__":
    # With fewer threads than devices, each device must still get one.
    os.environ["JAXLIFE_THREADS"] = "3"
    {"engine": engine, "verbs": verbs}[sys.argv[1]]()
    print(json.dumps(used))
