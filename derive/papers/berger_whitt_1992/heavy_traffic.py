"""Section 4.5: the M/M/1/C formulas tend to the Brownian ones, which were derived without them."""

from collections.abc import Callable

import sympy as sp

from derive.claim import Ledger
from derive.domain import Domain, Parameter
from derive.models import mm1c, rbm
from derive.models.scaling import DOMAIN, NOTATION, c, mu, n
from derive.papers.berger_whitt_1992.printed import PAPER, x
from derive.prove.statements import Statement, Tends

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

# The theorem allows any sequence with these limits. The next term of the load is kept as a symbol,
# and so are the shifts that round the capacity and the state to integers.
_NEXT, _CAPACITY_SHIFT, _STATE_SHIFT = sp.symbols("a b f", real=True)
_SEQUENCES = DOMAIN.extended(Parameter(_NEXT))
_SHIFTS = (Parameter(_CAPACITY_SHIFT, -1, 1), Parameter(_STATE_SHIFT, -1, 1))
_ROOT = sp.sqrt(n)
_NOTE = (
    "Proved for negative, zero and positive drift along $ρ = 1 + μ/√n + a/n$, with any $a$ and "
    "with the capacity and the state rounded either way."
)


def _limits(
    scaled: Callable[[sp.Expr, sp.Expr], sp.Expr], brownian: Callable[[sp.Expr], sp.Expr]
) -> list[Statement]:
    level = _SEQUENCES.at(mu, 0)
    cases: list[tuple[str, sp.Expr, sp.Expr, Domain]] = [
        ("$μ < 0$", mu, _NEXT, _SEQUENCES.below(mu, 0)),
        ("$μ = 0$, $ρ < 1$", 0, _NEXT, level.below(_NEXT, 0)),
        ("$μ = 0$, $ρ = 1$", 0, 0, level.at(_NEXT, 0)),
        ("$μ = 0$, $ρ > 1$", 0, _NEXT, level.above(_NEXT, 0)),
        ("$μ > 0$", mu, _NEXT, _SEQUENCES.above(mu, 0)),
    ]
    return [
        Tends(
            scaled(1 + drift / _ROOT + following / n, c * _ROOT + _CAPACITY_SHIFT),
            brownian(drift), domain.extended(*_SHIFTS), n, sp.oo, case=case,
        )
        for case, drift, following, domain in cases
    ]  # fmt: skip


@claim(
    "Theorem 4.5 (48)", "The scaled distribution tends to the Brownian density",
    mm1c.probability, rbm.density, note=_NOTE,
)  # fmt: skip
def distribution() -> list[Statement]:
    return _limits(
        lambda rho, size: _ROOT * mm1c.probability(rho, size, x * _ROOT + _STATE_SHIFT),
        lambda drift: rbm.density(drift, 2, c, x),
    )


@claim("Theorem 4.5 (49)", "The scaled mean tends to $E[Z]$", mm1c.mean, rbm.mean, note=_NOTE)
def mean() -> list[Statement]:
    return _limits(lambda rho, size: mm1c.mean(rho, size) / _ROOT, lambda d: rbm.mean(d, 2, c))


@claim(
    "Theorem 4.5 (50)", "The scaled overflow rates tend to $α$ and $β$",
    mm1c.empty_probability, mm1c.blocking_probability, rbm.lower_rate, rbm.upper_rate, note=_NOTE,
)  # fmt: skip
def rates() -> list[Statement]:
    jobs = _limits(
        lambda rho, size: _ROOT * mm1c.empty_probability(rho, size),
        lambda drift: rbm.lower_rate(drift, 2, c),
    )
    tokens = _limits(
        lambda rho, size: _ROOT * rho * mm1c.blocking_probability(rho, size),
        lambda drift: rbm.upper_rate(drift, 2, c),
    )
    return [*jobs, *tokens]


@claim(
    "Theorem 4.5 (51)", "The scaled SCV tends to (29)", mm1c.overflow_scv, rbm.overflow_scv,
    note=_NOTE,
)  # fmt: skip
def overflow_scv() -> list[Statement]:
    return _limits(
        lambda rho, size: mm1c.overflow_scv(rho, size) / _ROOT,
        lambda drift: rbm.overflow_scv(drift, 2, c),
    )


LEDGER.cite(
    "Theorem 4.3",
    "The scaled token bank converges weakly to reflected Brownian motion",
    "Its stationary consequences for M/M/1/C are proved: (48) to (51).",
)
LEDGER.cite(
    "Theorem 4.4",
    "Rates of that convergence",
    "For M/M/1/C, the stationary corrections of order $1/√n$ are derived exactly.",
)
LEDGER.cite(
    "(52) to (64)",
    "Convergence of regenerative cycles, in the partial proof of Theorem 4.1",
    "Not needed here: Theorem 4.1 is proved from the Poisson equation, and (60) as (51).",
)
