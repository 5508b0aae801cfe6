"""A million replications of the `gcr` MLE in a study, against bare batched `fit`, on all cores."""

import resource
import sys
import tempfile
import time
import warnings

import harness

import jaxlife as jl

REPLICATIONS, SIZE, BATCH = 10**6, 50, 10**5


def main() -> None:
    warnings.simplefilter("ignore", jl.InferenceWarning)
    truth = jl.family("gcr")(2.07, 0.0287, 1.43)
    jl.study(truth, n=SIZE, replications=50_000)
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        table = jl.study(truth, n=SIZE, replications=REPLICATIONS, out=out).table()
        study = (time.perf_counter() - began) / REPLICATIONS
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )

    samples, seconds = truth.sample((BATCH, SIZE), seed=0), []
    for _ in range(6):
        began = time.perf_counter()
        failed = 1 - jl.fit("gcr", samples).converged.mean()
        seconds.append((time.perf_counter() - began) / BATCH)
    bare = sorted(seconds)[2]
    harness.require(
        abs(table["failed"][0] / REPLICATIONS - failed) < 0.01, "the shares that fail differ."
    )
    print(f"study, with simulation, storage and its table: {1e6 * study:.1f} us a replication")
    print(f"bare fit: {1e6 * bare:.1f} us; the study has {bare / study:.0%} of its throughput")
    print(f"peak memory: {peak:.2f} GB; {failed:.1%} have no finite maximum")


if __name__ == "__main__":
    main()
