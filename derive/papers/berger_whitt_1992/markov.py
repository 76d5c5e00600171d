"""Section 5: the exact chain, and Section 6: the SCVs far from load 1."""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import limit
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.prove.antiderivatives import integrated
from derive.engine.prove.counterexamples import Unless
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Testable, Verdict
from derive.models import mm1c, rbm, single_token
from derive.papers.berger_whitt_1992 import causes, cited
from derive.papers.berger_whitt_1992.brownian import RENEWAL_LAWS, TIME, renewal_counts
from derive.papers.berger_whitt_1992.embedded import EVEN, Chain, chains
from derive.papers.berger_whitt_1992.evidence import Close, Row
from derive.papers.berger_whitt_1992.printed import (
    MATCHED,
    NOTATION,
    PAPER,
    SPREAD,
    WITH_SCVS,
    C,
    at_bank,
    job_rate,
    job_scv,
    mu,
    rho,
    token_scv,
    variance,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_CHECKED = Verdict.CHECKED
_LARGE_AND_LIGHT = Domain(Parameter(rho, 0, 1), *WITH_SCVS.parameters[2:])
_SOLVER = "the token-bank solver"


@claim("(65)", "Geometric batches are a renewal stream with this rate and SCV", scope=FULL)
def batches() -> list[Statement]:
    rate, scv = single_token.batch_stream()
    size = single_token.batch_size
    domain = Domain(Parameter(single_token.batches, 0), Parameter(size, 1, lower_closed=True))
    return [
        Equal(rate, single_token.batches * size, domain),
        Equal(scv, 2 * size - 1, domain),
        Less(1, 2 * size - 1, domain, strict=False),
    ]


def _steps_scv(chain: Chain) -> float:
    """(69), with W of (70) and M of (71)."""
    identity, ones = np.eye(len(chain.law)), np.ones_like(chain.moves)
    z = np.linalg.inv(identity - chain.moves + ones * chain.law)
    delta = identity / chain.law
    m = (identity - z + ones @ (z * identity)) @ delta
    w = m @ (2 * (z * identity) @ delta - identity) + 2 * (z @ m - ones @ (z @ m * identity))
    return float(w[-1, -1] * chain.law[-1] ** 2 - 1)


def _overflow_scv(shapes: Sequence[float]) -> list[Testable]:
    def rows() -> Iterator[Row]:
        for chain in chains(shapes, loads=(1, 0.8, 2)):
            yield chain.inputs, chain.bank().token_overflow_scv, _steps_scv(chain)

    return [Close(_SOLVER, rows)]


def _even_steps() -> list[Statement]:
    """Each step takes `1/r`, and by (71) a return takes `1/π(C)` steps."""
    r, full, square = sp.symbols("r full square", positive=True)
    scv = (square / r**2) / (1 / (full * r)) ** 2 - 1
    domain = Domain(*(Parameter(each, 0) for each in (r, full, square)))
    return [Equal(scv, square * full**2 - 1, domain), *passage_moments()]


@claim(
    "(69)",
    "The SCV of the time between token overflows",
    scope=given(cited.ONE_SOLUTION),
    correction=Correction(
        _even_steps,
        "$c_T² = W_{CC} π(C)² − 1$ for $GI/M^X/1/C$.",
        "The same, for evenly spaced tokens only.",
        cause=causes.OVERFLOW_STEPS,
    ),
)
def overflow_scv() -> list[Testable]:
    return _overflow_scv([1, 2, EVEN])


@claim(
    "(70) and (71)",
    "The first two moments of every passage time",
    scope=given(cited.ONE_SOLUTION),
    note="For any ergodic chain. Each column solves its first-step equations, "
    "by $P1 = 1$, $Z1 = 1$ and $(I − P)Z = I − A$.",
)
def passage_moments() -> list[Statement]:
    # Vectors: all ones; the target's unit vector e; Ze, Z²e and Pe. Then π, Z and Z² at the target.
    ones, e, z_e, zz_e, p_e = vectors = sp.symbols("ones e Ze ZZe Pe", real=True)
    pi, z, zz = sp.symbols("pi z zz", positive=True)
    by_z, at_target = {e: z_e, z_e: zz_e}, {ones: 1, e: 1, z_e: z, zz_e: zz}
    by_p = {e: p_e, z_e: z_e - e + pi * ones, zz_e: zz_e - z_e + pi * ones}

    def onwards(column: sp.Expr) -> sp.Expr:
        """Its mean after one step, counted as 0 at the target."""
        return (column - e * column.xreplace(at_target)).xreplace(by_p)

    m = (e - z_e + z * ones) / pi
    z_m = m.xreplace(by_z)
    w = m * (2 * z / pi - 1) + 2 * (z_m - ones * z_m.xreplace(at_target))
    domain = Domain(*map(Parameter, vectors), *(Parameter(each, 0) for each in (pi, z, zz)))
    return [
        Equal(ones + onwards(m), m, domain),
        Equal(m.xreplace(at_target), 1 / pi, domain),
        Equal(ones + 2 * onwards(m) + onwards(w), w, domain),
    ]


@claim(
    "Section 5 the job overflows",
    "They are not a renewal process",
    scope=given("the mean waits for a loss in D/M/1/1, which are entered by hand", "(72)"),
    note="In D/M/1/1 the SCV of one interval differs from the long-run ratio (72), and in a "
    "renewal process they are equal.",
)
def not_renewal() -> list[Testable]:
    # One token and one job per unit time. Each period loses all its jobs but the first.
    u, t = sp.symbols("u t", positive=True)
    quiet = 2 / sp.E  # the chance that a whole period loses none
    rate, square = 1 / sp.E, 1 - 1 / sp.E

    def over_period(integrand: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        return integrated(sp.Integral(integrand, (variable, 0, 1)))

    # The mean wait for a loss: from the start of a period, then from a random time `u` in one.
    fresh = over_period((1 + t) * sp.exp(-t), t) / (1 - quiet)
    if_empty = 1 - sp.exp(u - 1) + sp.exp(u - 1) * fresh
    if_full = 2 - (3 - u) * sp.exp(u - 1) + (2 - u) * sp.exp(u - 1) * fresh
    wait = over_period(sp.expand(if_full * sp.exp(-u) + if_empty * (1 - sp.exp(-u))), u)
    return [Unless([Equal(2 * rate * wait - 1, square / rate - rate, Domain())])]


@claim(
    "(72)",
    "For a renewal stream, variance over mean tends to the SCV",
    scope=cited.BY_RENEWAL_THEOREM,
)
def dispersion() -> list[Statement]:
    mean, spread = renewal_counts()
    return [Tends(spread / mean, job_scv, RENEWAL_LAWS, TIME, sp.oo)]


@claim(
    "(73) and (75)",
    "Far from load 1 the larger overflow is the difference of the two streams",
    rbm.lower_rate,
    rbm.upper_rate,
    scope=special("the Brownian rates of a large bank"),
    note="By (17) the error is the smaller overflow and the change in the bank. The smaller "
    "overflow vanishes as $C$ grows.",
)
def dominant_overflow() -> list[Statement]:
    return [
        *_large_capacity(at_bank(rbm.upper_rate), MATCHED[mu], WITH_SCVS.above(rho, 1)),
        *_large_capacity(at_bank(rbm.lower_rate), -MATCHED[mu], WITH_SCVS.below(rho, 1)),
    ]


def _large_capacity(value: sp.Expr, printed: sp.Expr, loads: Domain) -> list[Statement]:
    others = Domain(*(parameter for parameter in loads if parameter.symbol != C))
    return [Tends(value, printed, others, C, sp.oo)]


def _asymptote(sign: int, loads: Domain) -> list[Statement]:
    printed = SPREAD / (sign * (rho - 1))
    return [
        *_large_capacity(at_bank(rbm.overflow_scv), printed, loads),
        Equal(MATCHED[variance] / (sign * MATCHED[mu]), printed, loads),
    ]


@claim("(74)", "Above load 1, (29) tends to this SCV as $C$ grows", rbm.overflow_scv, scope=FULL)
def token_asymptote() -> list[Statement]:
    return _asymptote(1, WITH_SCVS.above(rho, 1))


@claim("(76)", "Below load 1, (29) tends to this SCV as $C$ grows", rbm.overflow_scv, scope=FULL)
def job_asymptote() -> list[Statement]:
    return _asymptote(-1, WITH_SCVS.below(rho, 1))


def _admitted_share(loads: Parameter) -> list[Statement]:
    share = limit(1 - mm1c.empty_probability.expression, C, sp.oo, Domain(loads))
    return [Less(share, 1, Domain(loads))]


@claim(
    "Section 6 the admitted stream, the load",
    "When the admitted stream is unlike the jobs",
    scope=special("the share of jobs that a large M/M/1/C bank admits"),
    correction=Correction(
        lambda: _admitted_share(Parameter(rho, 0, 1)),
        "Unlike for $ρ > 1$, when $ρ > 1$.",
        "Unlike for $ρ > 1$, when $ρ < 1$.",
        cause=causes.ADMITTED_LOAD,
    ),
    note="The witness is the share of jobs that a large M/M/1/C bank admits: it must be below 1.",
)
def admitted_stream() -> list[Statement]:
    return _admitted_share(Parameter(rho, 1))


def _like_tokens(scv: sp.Expr) -> list[Statement]:
    return [Equal(scv, token_scv, _LARGE_AND_LIGHT)]


def _admitted_scv() -> sp.Expr:
    """Admissions are tokens less their overflows, whose variance vanishes as C grows."""
    loads = _LARGE_AND_LIGHT
    spread = limit(at_bank(rbm.upper_rate) * at_bank(rbm.overflow_scv), C, sp.oo, loads)
    lost = limit(at_bank(rbm.upper_rate), C, sp.oo, loads)
    return (rho * job_rate * token_scv + spread) / (rho * job_rate - lost)


@claim(
    "Section 6 the admitted stream, the SCV",
    "Below load 1, its long-run SCV is that of the tokens",
    scope=special("the Brownian model of a large bank"),
    correction=Correction(
        lambda: _like_tokens(_admitted_scv()),
        "$c_λ² ≈ c_r²$.",
        "$c_A² ≈ c_r²$, as Section 8.4 has it.",
        cause=causes.GARBLED_SYMBOLS,
    ),
    note="The witness is the SCV of the jobs, against that of the tokens.",
)
def admitted_scv() -> list[Statement]:
    return _like_tokens(job_scv)


def _job_scv_by_chain() -> Iterator[Row]:
    """In D/M/1/1 a period loses all its jobs but the first, independently of other periods."""
    for chain in chains([EVEN], [1], capacities=[1]):
        jobs, none = 1 / chain.load, chain.law[-1]
        mean, square = jobs - 1 + none, jobs + (jobs - 1) ** 2 - none
        yield chain.inputs, square / mean - mean, _steps_scv(chain)


@claim(
    "Section 6 the last paragraph",
    "Which SCV the chain of Section 5 gives exactly",
    scope=cited.AT_POINTS,
    correction=Correction(
        lambda: _overflow_scv([EVEN]),
        "$c_J²$; and the larger stream for $ρ > 1$ has $c_r²$.",
        "$c_T²$, in both places.",
        recorded=_CHECKED,
        cause=causes.GARBLED_SYMBOLS,
    ),
    note="The witness is $c_J²$ by (72), against (69).",
)
def which_scv() -> list[Testable]:
    return [Close("counting the losses of each period", _job_scv_by_chain)]
