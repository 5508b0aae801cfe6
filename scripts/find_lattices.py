"""Prints the table of lattice rules in jaxlife/bayes/quadrature/lattice.py.

A rule is scored by how well it integrates a narrow periodic peak, wherever that is placed. The
peak's spectrum dies slowly along the axes, as that of a posterior with a cliff does. The rule's
half must be good too, since the two are compared to estimate the error.
"""

import functools

import numpy as np

SIZES = {1: (512, 8192), 2: (1024, 4096, 16384), 3: (8192, 32768, 131072), 4: (65536, 262144)}
CANDIDATES = 500


@functools.cache
def profile(size: int, bandwidth: float) -> np.ndarray:
    """The peak along one axis. Its integral is 1."""
    return np.fft.irfft(size / (1 + (np.arange(size // 2 + 1) / bandwidth) ** 2) ** 2)


def peak(size: int, steps: tuple[int, ...], share: float) -> np.ndarray:
    """The peak at each node, with this share of the frequencies that a square grid resolves."""
    line = profile(size, share * size ** (1 / len(steps)))
    return np.prod([line[np.arange(size) * step & size - 1] for step in steps], axis=0)


def score(size: int, steps: tuple[int, ...]) -> float:
    whole, half = (
        np.log(peak(count, steps, 0.15).mean() - 1 + 1e-12) for count in (size, size // 2)
    )
    return round(2 * whole + half, 6)


def power_step(size: int, steps: tuple[int, ...]) -> int:
    """The step whose first harmonics are least like any smooth function of the nodes."""
    half, candidates = size // 2, np.arange(1, size // 2)
    likeness = np.abs(np.fft.fft(peak(half, steps, 0.15)))
    worst = sum(likeness[candidates * harmonic % half] / harmonic**2 for harmonic in range(1, 9))
    return int(candidates[np.argmin(worst.round(9))])


def main() -> None:
    random = np.random.default_rng(0)
    for dimensions, sizes in SIZES.items():
        for size in sizes:
            odd = 2 * random.integers(size // 4, size=(CANDIDATES, dimensions - 1)) + 1
            candidates = sorted({(1, *map(int, row)) for row in odd})
            best = min(candidates, key=functools.partial(score, size))
            print(f"    Lattice({size}, {best}, {power_step(size, best)}),")


if __name__ == "__main__":
    main()
