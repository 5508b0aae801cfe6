"""Fits twelve regressions to ten kinds of awkward data, and judges each fit by SciPy's.

scripts/run python -m scripts.regression_sweep
"""

import argparse
import collections
import sys

from tests.models.regression_sweep import MODELS, SCENARIOS, sweep

# A search that stops short says so, and SciPy may stop short of us. These are the wrong answers.
_WRONG = {"lost", "lower", "invalid data", "too little data", "not identifiable"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument("--only", default="", help="text in the names of the models to try")
    options, total = parser.parse_args(), collections.Counter[str]()
    for model in MODELS:
        label = " ".join(filter(None, model))
        for name, scenario in SCENARIOS.items() if options.only in label else ():
            verdicts = sweep(model, scenario, options.samples)
            total += verdicts
            if verdicts.keys() - {"agrees"}:
                print(f"{label}, {name}: {dict(verdicts)}", flush=True)
    print(f"In all: {dict(total)}")
    sys.exit("Some fits are wrong." if total.keys() & _WRONG else 0)


if __name__ == "__main__":
    main()
