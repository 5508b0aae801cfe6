"""The Gauss rule of a set of weighted points: m nodes that match 2m - 1 of their moments.

The method is that of Golub and Welsch, "Calculation of Gauss quadrature rules", with the
recurrence from Lanczos's iteration.
"""

from __future__ import annotations

import numpy as np

# What is left of a polynomial once it vanishes at every point, in half-ranges.
_EXHAUSTED = 1e-9


def gauss_rule(
    points: np.ndarray, weights: np.ndarray, count: int, ends: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """`count` nodes and their weights for each row. A point with no weight may have any value.

    The `ends` lowest and highest points are among the nodes as they are. No node lies beyond them.
    """
    weights, rows = np.array(weights, float), np.arange(len(points))
    kept = []
    for sign in (1.0, -1.0) * ends:
        place = np.where(weights > 0, sign * points, np.inf).argmin(axis=1)
        kept.append((points[rows, place], weights[rows, place]))
        weights[rows, place] = 0.0
    low, high = (s * np.where(weights > 0, s * points, np.inf).min(axis=1) for s in (1.0, -1.0))
    low, high = (np.where(np.isfinite(end), end, 0.0)[:, None] for end in (low, high))
    middle, half = (low + high) / 2, np.where(high > low, (high - low) / 2, 1.0)
    x = np.where(weights > 0, (points - middle) / half, 0.0)
    mass = weights.sum(axis=1, keepdims=True)
    nodes, vectors = np.linalg.eigh(
        _jacobi_matrix(x, weights / np.where(mass > 0, mass, 1.0), count - 2 * ends)
    )
    inner = np.clip(middle + half * nodes, low, high), mass * vectors[:, 0] ** 2
    nodes, weights = (np.column_stack(each) for each in zip(*kept, inner, strict=True))
    return nodes, weights


def _jacobi_matrix(x: np.ndarray, shares: np.ndarray, size: int) -> np.ndarray:
    """Its lower triangle. With fewer distinct points than `size`, the spare rows stand apart."""
    matrix = np.zeros((len(x), size + 1, size))
    current, earlier = np.sqrt(shares), np.zeros_like(x)
    for step in range(size):
        following = x * current
        following -= earlier
        matrix[:, step, step] = diagonal = np.vecdot(following, current)
        following -= diagonal[:, None] * current
        length = np.sqrt(np.vecdot(following, following))
        alive = length > _EXHAUSTED
        matrix[:, step + 1, step] = length = length * alive
        following *= (alive / np.maximum(length, _EXHAUSTED))[:, None]
        current *= length[:, None]
        current, earlier = following, current
    return matrix[:, :size]
