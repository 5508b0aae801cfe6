"""Each family's textbook CDF in mpmath, with parameters at which to test it."""

import mpmath as mp


def half_cauchy(t, scale):
    return 2 / mp.pi * mp.atan(t / scale)


def kwhc(t, alpha, beta, theta):
    return 1 - (1 - half_cauchy(t, theta) ** alpha) ** beta


def nlhc(t, lam, theta):
    g = half_cauchy(t, lam)
    return g**theta * (1 - theta / (1 + theta) * mp.log(g))


def eiw(t, alpha, beta, gamma):
    return exp(-alpha * (beta * t) ** -gamma)


def gcr(t, alpha, beta, lam):
    return 1 - (1 + beta * t**lam) ** -alpha


def cep(t, alpha, lam, theta):
    return (1 - exp(1 - exp((lam * t) ** alpha))) ** theta


def exp(x):
    """Beyond this range no tail is tested, and mpmath would take too long."""
    return mp.exp(max(min(x, 1e5), -1e5))


CASES = {
    "kwhc": (kwhc, [(1.3, 2.4, 10.0), (0.2, 30.0, 0.01), (15.0, 0.3, 500.0)]),
    "nlhc": (nlhc, [(0.77, 1.38), (300.0, 0.05), (0.002, 40.0)]),
    "eiw": (eiw, [(2.0, 1.5, 3.0), (0.1, 1e-3, 0.2), (40.0, 20.0, 12.0)]),
    "gcr": (gcr, [(2.07, 0.029, 1.43), (0.1, 50.0, 12.0), (60.0, 1e-4, 0.3)]),
    "cep": (cep, [(0.92, 0.39, 3.58), (0.1, 20.0, 0.2), (9.0, 1e-3, 40.0)]),
}
