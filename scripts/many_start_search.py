"""Finds the interior maxima of simulated samples with SciPy alone, for the tests to compare with.

Rewrites tests/reference/many_start_search.json: for each sample, the log-likelihood at the best
interior maximum from any start, or null if every start ran off. Takes about 15 minutes.
"""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import optimize

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
DATA_SETS = {
    "kwhc": "bladder_cancer",
    "gcr": "bladder_cancer",
    "cep": "carbon_fibres",
    "nlhc": "reactor_pumps",
}
SIZES, SAMPLES, STARTS = (20, 60), 200, 24

Vector = np.ndarray
LogDensity = Callable[..., Vector]


def log_half_cauchy(x: Vector, scale: float) -> tuple[Vector, Vector]:
    z = x / scale
    log_cdf = np.where(
        z < 1, np.log(np.arctan(z) * 2 / np.pi), np.log1p(-np.arctan(1 / z) * 2 / np.pi)
    )
    return log_cdf, np.log(2 / np.pi / scale) - np.log1p(z * z)


def log_one_minus_exp(x: Vector) -> Vector:
    return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def kwhc(x: Vector, alpha: float, beta: float, theta: float) -> Vector:
    log_g, log_density = log_half_cauchy(x, theta)
    tail = log_one_minus_exp(alpha * log_g)
    return np.log(alpha * beta) + log_density + (alpha - 1) * log_g + (beta - 1) * tail


def gcr(x: Vector, alpha: float, beta: float, lam: float) -> Vector:
    z = np.log(beta) + lam * np.log(x)
    return np.log(alpha * lam / x) - np.logaddexp(0, -z) - alpha * np.logaddexp(0, z)


def cep(x: Vector, alpha: float, lam: float, theta: float) -> Vector:
    z = (lam * x) ** alpha
    log_sf = -np.expm1(z)
    return np.log(alpha * theta * z / x) + z + log_sf + (theta - 1) * log_one_minus_exp(log_sf)


def nlhc(x: Vector, lam: float, theta: float) -> Vector:
    log_g, log_density = log_half_cauchy(x, lam)
    return np.log(theta**2 / (1 + theta)) + np.log1p(-log_g) + (theta - 1) * log_g + log_density


def quantile(log_density: LogDensity, params: list[float], p: Vector) -> Vector:
    """Inverts the CDF, which comes from integrating the density on a fine grid of log time."""
    y = np.linspace(-25, 25, 2_000_001)
    mass = np.nan_to_num(np.exp(log_density(np.exp(y), *params) + y))
    cdf = np.concatenate([[0], np.cumsum(mass[1:] + mass[:-1]) * (y[1] - y[0]) / 2])
    return np.exp(np.interp(p, cdf, y))


def newton_step(cost: Callable[[Vector], float], point: Vector) -> tuple[Vector, float]:
    """Newton's step and the least curvature, by differences in extended precision."""
    point, h = point.astype(np.longdouble), np.longdouble(3e-5)
    axes = h * np.eye(len(point), dtype=np.longdouble)

    def gradient(at: Vector) -> Vector:
        return np.array([cost(at + axis) - cost(at - axis) for axis in axes]) / (2 * h)

    hessian = np.array([gradient(point + axis) - gradient(point - axis) for axis in axes]) / (2 * h)
    hessian = hessian.astype(float)
    if not (np.abs(hessian) < 1e9).all() or (least := np.linalg.eigvalsh(hessian)[0]) < 1e-6:
        return np.zeros(len(point)), -1.0
    return -np.linalg.solve(hessian, gradient(point).astype(float)), least


def best_interior_maximum(
    log_density: LogDensity, truth: list[float], x: Vector, rng: np.random.RandomState
) -> float | None:
    def cost(point: Vector) -> float:
        value = -log_density(x.astype(point.dtype), *np.exp(point)).sum()
        return value if np.isfinite(value) else point.dtype.type(1e10)

    maxima = []
    for spread in np.linspace(0, 2.5, STARTS):
        start = np.log(truth) + spread * rng.standard_normal(len(truth))
        point = optimize.minimize(cost, start, method="BFGS").x
        for _ in range(12):
            step, least = newton_step(cost, point)
            if least < 1e-6:
                break
            point = point + step
            if np.abs(step).max() < 1e-4:
                maxima.append(-cost(point))
                break
    return round(float(max(maxima)), 7) if maxima else None


def main() -> None:
    fits = json.loads((REFERENCE / "paper_fits.json").read_text())
    cases = []
    for log_density in (kwhc, gcr, cep, nlhc):
        name = log_density.__name__
        params = fits[DATA_SETS[name]][name]["params"]
        truth = list(params.values())
        for n in SIZES:
            seed = len(cases)
            # RandomState's stream is frozen, so the tests can draw the same uniforms.
            rng = np.random.RandomState(seed)
            samples = quantile(log_density, truth, rng.uniform(size=(SAMPLES, n)))
            best = [best_interior_maximum(log_density, truth, x, rng) for x in samples]
            cases.append({"family": name, "params": params, "n": n, "seed": seed, "loglik": best})
            print(f"{name}, n = {n}: {best.count(None)} of {SAMPLES} have no interior maximum")
    lines = ",\n".join(map(json.dumps, cases))
    (REFERENCE / "many_start_search.json").write_text(f"[\n{lines}\n]\n")


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main()
