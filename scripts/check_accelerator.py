"""Lowers every method for CUDA and compares the two strategies, on more than the tests can afford.

Run it as `python -m scripts.check_accelerator`. Any arguments keep the cases that mention them all.
"""

import os
import sys
import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

import jax

import jaxlife as jl
from jaxlife.classical.estimators.distances import DISTANCES
from jaxlife.families.catalogue import CATALOGUE
from tests import accelerator


def lower_family(family: str) -> str:
    """Censored data need the derivatives of a family's tail, as well as of its density."""
    times, failed = accelerator.TIMES, accelerator.TIMES < 4
    fixed = {"beta": 1.0} if family == "eiw" else None
    program = jax.jit(lambda x: jl.fit(family, jl.Lifetimes(x, event=failed), fixed=fixed).cov)
    with jax.enable_x64(True), mock.patch.dict(os.environ, JAXLIFE_STRATEGY="wide"):
        accelerator.lower_for_cuda(program, [times])
    return "lowered"


def cases() -> Iterator[tuple[Any, ...]]:
    for data in accelerator.DATA:
        yield accelerator.estimates, "weibull", data
    for method in DISTANCES:
        yield accelerator.estimates, "weibull", "progressive", method
    for data in ("complete", "censored"):
        yield accelerator.intervals_and_tests, "weibull", data
    for family, data in (("weibull", "intervals"), ("lomax", "upper records")):
        yield accelerator.nuts, family, data
        yield accelerator.quadrature, family, data
    yield accelerator.soland, "eiw", "lower records"
    yield accelerator.stick_breaking, "eiw", "lower records"
    for family in CATALOGUE:
        yield lower_family, family


def main(words: list[str]) -> int:
    failures = 0
    for method, *arguments in cases():
        name, began = accelerator.case_name([method, *arguments]), time.process_time()
        if not all(word in name for word in words):
            continue
        try:
            if method is lower_family:
                outcome = lower_family(*arguments)
            else:
                outcome = f"{accelerator.cross_check(method, *arguments)} lowered, and they agree"
        except (AssertionError, NotImplementedError, ValueError) as error:
            failures, outcome = failures + 1, f"FAILED: {error}"
        print(f"{name}: {outcome} ({time.process_time() - began:.0f} s of CPU)", flush=True)
    return failures


if __name__ == "__main__":
    sys.exit(1 if main(sys.argv[1:]) else 0)
