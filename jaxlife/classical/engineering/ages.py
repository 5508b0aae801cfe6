"""A few ages that stand for many, in sums of a smooth function of age."""

from __future__ import annotations

import numpy as np

from jaxlife.engine.precision import Values

_MOST_KEPT, _BINS = 256, 40
_FINER = 20


def condensed(
    age: Values, units: Values, kinks: np.ndarray | None = None, *, is_smooth: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct positive ages with their units, or else Gauss's two-point rule in each bin.

    No bin spans one of the `kinks`. A function that is not smooth gets many more bins.
    """
    used = (age > 0) & (units > 0)
    ages, which = np.unique(age[used], return_inverse=True)
    alike = np.bincount(which, units[used], len(ages))
    finer = 1 if is_smooth else _FINER
    if len(ages) <= finer * _MOST_KEPT:
        return ages, alike
    spaced = np.linspace(0, len(ages) - 1, finer * _BINS).astype(int)
    least, most = ages[0], ages[-1]
    edges = [
        ages[spaced],
        np.linspace(least, most, finer * _BINS),
        np.geomspace(least, most, _BINS),
    ]
    cuts = np.searchsorted(ages, np.concatenate([*edges, [] if kinks is None else kinks]))
    first = np.unique(np.append(0, cuts[cuts < len(ages)]))
    x, total = np.log(ages), np.add.reduceat(alike, first)
    mean = np.add.reduceat(alike * x, first) / total
    x -= np.repeat(mean, np.diff(first, append=len(ages)))
    variance, third = (np.add.reduceat(alike * x**k, first) / total for k in (2, 3))
    shift = third / np.maximum(2 * variance, 1e-300)
    half = np.maximum(np.sqrt(variance + shift**2), 1e-300)
    logs = np.concatenate([mean + shift - half, mean + shift + half])
    return np.exp(logs), np.concatenate([1 + shift / half, 1 - shift / half]) * np.tile(
        total, 2
    ) / 2
