"""Berger and Whitt's approximations, step by step as the paper defines them, in mpmath.

The caller sets the precision. Each gives (mean, job overflow, token overflow, overflow SCV).
"""

from mpmath import exp, expm1, mpf


def fluid(r, lam):
    return lam - min(r, lam), r - min(r, lam)


def poisson(r, lam, capacity):
    rho, n = r / lam, capacity + 1
    if r == lam:
        return capacity / 2, lam / n, r / n, (2 * capacity**2 + 4 * capacity + 3) / (3 * n)
    top = rho**n
    empty = (1 - rho) / (1 - top)
    scv = ((1 + rho) * (1 - top**2) - 4 * n * (1 - rho) * top) / ((1 - rho) * (1 - top) ** 2)
    return rho / (1 - rho) - n * top / (1 - top), lam * empty, r * empty * rho**capacity, scv


def _by_theta(drift, theta, capacity):
    z = theta * capacity
    scv = (2 * expm1(2 * z) - 4 * z * exp(z)) / (theta * expm1(z) ** 2)
    return -capacity / expm1(-z) - 1 / theta, drift / expm1(z), -drift / expm1(-z), scv


def brownian(r, lam, r_scv, lam_scv, capacity):
    variance = r * r_scv + lam * lam_scv
    if r == lam:
        return capacity / 2, variance / (2 * capacity), variance / (2 * capacity), 2 * capacity / 3
    if variance == 0:
        return capacity * (r > lam), *fluid(r, lam), mpf(0)
    return _by_theta(r - lam, 2 * (r - lam) / variance, capacity)


def half_step(r, lam, r_scv, lam_scv, capacity):
    mean, *others = brownian(r, lam, r_scv, lam_scv, capacity + 1)
    return mean - mpf(1) / 2, *others


def _fitted(r, lam, r_scv, lam_scv, capacity):
    if r == lam:
        return brownian(r, lam, r_scv, lam_scv, capacity)
    rho, total = r / lam, r_scv + lam_scv
    if r_scv > 1:
        g = exp(-(1 - rho) * (r_scv - 1) / (r_scv + 4 * lam_scv))
    else:
        g = exp(-2 * (1 - rho) * (1 - r_scv) ** 2 / (3 * rho * total)) if total else 0
    return _by_theta(r - lam, -1 / (rho + rho**2 * total * g / (2 * (1 - rho))), capacity)


def _refined(diffusion, r, lam, r_scv, lam_scv, capacity):
    if r > lam:
        mean, jobs, tokens, scv = _refined(diffusion, lam, r, lam_scv, r_scv, capacity)
        return capacity - mean, tokens, jobs, scv
    real, both_one = (diffusion(r, lam, *scvs, capacity) for scvs in ((r_scv, lam_scv), (1, 1)))
    mean, _, tokens, scv = (
        exact * above / below
        for exact, above, below in zip(poisson(r, lam, capacity), real, both_one, strict=True)
    )
    return mean, tokens + (lam - r), tokens, scv


def mm1c_refined(*point):
    return _refined(brownian, *point)


def gig1_refined(*point):
    return _refined(_fitted, *point)
