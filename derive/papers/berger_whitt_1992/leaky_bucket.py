"""Section 7: the token bank against the leaky bucket. The main theorems are in `passages`."""

import math
from collections.abc import Callable, Iterable, Iterator

import sympy as sp

from derive.derivation.equations import solve_linear
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import cancel
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.antiderivatives import integrated
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Testable, Verdict
from derive.papers.berger_whitt_1992 import causes, cited, printed
from derive.papers.berger_whitt_1992.embedded import EVEN, Chain, chains
from derive.papers.berger_whitt_1992.evidence import AtLeast, AtMost, Close, Row
from derive.papers.berger_whitt_1992.printed import PAPER, rho
from derive.papers.ledger import Ledger
from derive.papers.pathwise import between

rho_b, batch_rate, r, tau, t = sp.symbols("rho_b batch_rate r tau t", positive=True)
_LABELS = {rho_b: Label("ρ_b"), batch_rate: Label("λ^b"), tau: Label("τ")}
NOTATION = Notation({**printed.NOTATION.labels, **_LABELS})
LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_CHECKED = Verdict.CHECKED
_SOLVERS, _CHAIN = "the throttle solvers", "the chain of Section 5"
_LOADS = Domain(Parameter(rho, 0), Parameter(rho_b, rho, lower_closed=True))
_LARGER = (2, 3, 6)


def _each(
    sides: Callable[[Chain], tuple[float, float]], cases: Iterable[Chain]
) -> Callable[[], Iterator[Row]]:
    return lambda: ((chain.inputs, *sides(chain)) for chain in cases)


def _step(chain: Chain, below_top: int = 0) -> float:
    """The mean passage up one state, which ends this far below the capacity."""
    return chain.passage(chain.capacity - below_top - 1, chain.capacity - below_top)


def _unused(chain: Chain) -> float:
    """The share of a leaky bucket's tokens that overflow."""
    return chain.bucket().token_overflow_rate / chain.load


def _with_batches(last: int, rest: Callable[[Chain], float]) -> list[Testable]:
    """The sum runs to C - `last`; after any larger batch, `rest` tokens fill the bucket."""

    def sides(chain: Chain) -> tuple[float, float]:
        top, sizes = chain.capacity, range(1, chain.capacity - last + 1)
        tokens = sum(chain.passage(top - 1 - k, top - 1) * chain.size(k) for k in sizes)
        tokens += rest(chain) * (1 - sum(map(chain.size, sizes)))
        return _unused(chain), chain.batch_load / (chain.batch_load + tokens)

    return [Close("the leaky-bucket solver", _each(sides, chains(capacities=_LARGER)))]


@claim(
    "Theorem 7.1 (78)",
    "The leaky bucket's blocking for $C ≥ 2$",
    scope=cited.AT_POINTS,
    correction=Correction(
        lambda: _with_batches(1, lambda c: 1 + c.passage(0, c.capacity - 1)),
        "A batch of $k ≥ C − 1$ jobs takes $τ(0, C)$ tokens to make good.",
        "It takes $τ(0, C − 1)$ tokens if $k = C − 1$, and $1 + τ(0, C − 1)$ if $k ≥ C$.",
        recorded=_CHECKED,
        cause=causes.BUCKET_BLOCKING,
    ),
)
def larger_bucket() -> list[Testable]:
    return _with_batches(2, lambda c: c.passage(0, c.capacity))


def _cycle(tokens: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """A bucket's mean cycle and lost tokens: it takes so many to fill, then waits for a batch."""
    return tokens / r + 1 / batch_rate, r / batch_rate


def bucket_blocking(tokens: sp.Expr) -> sp.Expr:
    """The share of tokens lost, if on average it takes so many to make good a batch."""
    length, lost = _cycle(tokens)
    return cancel((lost / (r * length)).subs(batch_rate, r / rho_b))


@claim(
    "Section 7 the Poisson tokens",
    "With them a bucket's tokens come at the rate $r$ overall",
    scope=given(cited.CYCLE),
)
def overall_rate() -> list[Statement]:
    length, lost = _cycle(tau)
    domain = Domain(*(Parameter(each, 0) for each in (r, batch_rate, tau)))
    return [Equal((tau + lost) / length, r, domain), *_spilled(r)]


@claim(
    "Section 7 a bucket of one token",
    "Its blocking is $ρ_b/(1 + ρ_b)$",
    scope=given(cited.CYCLE),
    note="This is the second line of (78). One token makes good any batch.",
)
def single_bucket() -> list[Statement]:
    return [Equal(bucket_blocking(sp.S.One), rho_b / (1 + rho_b), _LOADS), *overall_rate()]


def _spilled(numerator: sp.Expr) -> list[Statement]:
    """Poisson tokens, during the exponential wait for a batch."""
    domain = Domain(*(Parameter(each, 0) for each in (r, batch_rate, tau)))
    wait = sp.Integral(r * t * batch_rate * sp.exp(-batch_rate * t), (t, 0, sp.oo))
    return [Equal(integrated(wait, domain), numerator / batch_rate, domain, name=rho_b)]


@claim(
    "Section 7 the proof of Theorem 7.1",
    "The tokens that a full bucket rejects",
    scope=FULL,
    correction=Correction(
        lambda: _spilled(r), "$ρ_b = τ/λ^b$.", "$ρ_b = r/λ^b$.", cause=causes.GARBLED_SYMBOLS
    ),
)
def spilled() -> list[Statement]:
    return _spilled(tau)


@claim("(79)", "The convex order implies equal means, and the Laplace order", scope=FULL)
def orders() -> list[Statement]:
    s, t = sp.Symbol("s", positive=True), sp.Symbol("t", nonnegative=True)
    domain = Domain(Parameter(t, 0, lower_closed=True), Parameter(s, 0))
    convex = {"t″": t, "(−t)″": -t, "(e^{−st})″": sp.exp(-s * t)}
    return [
        Less(0, f.diff(t, 2), domain, strict=False, name=Label(name)) for name, f in convex.items()
    ]


@claim(
    "Theorem 7.2 (80)",
    "A bank of one token is full if no job came since the last token",
    scope=FULL,
    note="With $p$ the chance of that, $p$ solves the balance equation, and $1/p$ the first-step "
    "equation. Each is linear, with a slope that is not 0, so it has no other solution.",
)
def single_bank() -> list[Statement]:
    p, full = sp.symbols("p full", positive=True)
    chances = Domain(Parameter(p, 0, 1))
    # Whatever a token finds, it leaves the bank full.
    balance = full * p + (1 - full) * p - full
    first_step = p + (1 - p) * (1 + tau) - tau
    return [
        Equal(balance.subs(full, p), 0, chances),
        Equal(first_step.subs(tau, 1 / p), 0, chances),
        Less(balance.diff(full), 0, chances),
        Less(first_step.diff(tau), 0, chances),
    ]


def _loss(token_blocking: sp.Expr) -> sp.Expr:
    """Of jobs, by the conservation law (2)."""
    lost = sp.Symbol("lost", positive=True)
    return solve_linear([1 - lost - rho * (1 - token_blocking)], [lost])[lost]


def _at_one_rate() -> list[Statement]:
    """By (80), the order ranks the chances `p` of no batch between two tokens."""
    p = sp.Symbol("p", positive=True)
    more = sp.Symbol("more", nonnegative=True)
    domain = Domain(Parameter(rho, 0), Parameter(p, 0, 1), between(more, 0, 1 - p))
    return [Less(_loss(p), _loss(p + more), domain, strict=False)]


@claim(
    "Theorem 7.2 after (80)",
    "The Laplace order of the tokens ranks the losses of jobs",
    scope=FULL,
    correction=Correction(
        _at_one_rate,
        "$λ′(G_1) ≤ λ′(G_2)$ if $G_1 ≤_L G_2$.",
        "$λ′(G_1) ≤ λ′(G_2)$ if $G_1 ≤_L G_2$ and the two have the same mean.",
        cause=causes.LAPLACE_ORDER,
    ),
    note="The jobs are Poisson at rate 1, and the tokens are even, at rate $ρ/2$ for $G_1$ and $ρ$ "
    "for $G_2$. The witness is the loss under $G_1$, against that under $G_2$ as the bound.",
)
def laplace_order() -> list[Statement]:
    s = sp.Symbol("s", positive=True)
    loads = Domain(Parameter(rho, 0))
    loss = _loss(_quiet_even().subs(rho_b, rho))
    is_earlier = Less(sp.exp(-2 * s / rho), sp.exp(-s / rho), loads.extended(Parameter(s, 0)))
    return [is_earlier, Less(loss.subs(rho, rho / 2), loss, loads, strict=False)]


def _quiet_even() -> sp.Expr:
    """(83) for tokens at rate 1, when batches come at rate 1/ρ_b."""
    return sp.exp(-t / rho_b).subs(t, 1)


def _quiet_poisson() -> sp.Expr:
    return integrated(sp.Integral(sp.exp(-t / rho_b - t), (t, 0, sp.oo)), _LOADS)


@claim(
    "Theorem 7.2 (81) and (82)",
    "With one token, smoother tokens lose fewer jobs",
    scope=given("Jensen's inequality, and the definition (79)", cited.CYCLE),
    note="The loss rises with the mean of the convex function in (80), and that function lies "
    "above its tangent at the mean. A bucket's cycle is one wait for a batch and one for a token.",
)
def single_token_order() -> list[Statement]:
    p = sp.Symbol("p", positive=True)
    poisson = 1 - rho + rho * rho_b / (1 + rho_b)
    tangent = _quiet_even() * (1 - (t - 1) / rho_b)
    # Measured from the mean, in units of the mean wait for a batch.
    offset = sp.Symbol("offset", real=True)
    gap = sp.expand((sp.exp(-t / rho_b) - tangent) / _quiet_even()).subs(t, 1 + offset * rho_b)
    return [
        Equal(_loss(_quiet_even()), 1 - rho + rho * sp.exp(-1 / rho_b), _LOADS),
        Equal(_loss(_quiet_poisson()), poisson, _LOADS),
        Equal(1 - rho / (rho_b + 1), poisson, _LOADS),
        Less(0, _loss(p).diff(p), _LOADS),
        Less(0, sp.expand(gap), Domain(Parameter(offset)), strict=False),
    ]


def _no_batch(rate: sp.Expr) -> list[Statement]:
    """For Poisson tokens at rate `r`, where the batch must lose a race."""
    domain = Domain(*(Parameter(each, 0) for each in (r, batch_rate, printed.job_rate, _B)))
    quiet = sp.Integral(r * sp.exp(-rate * t - r * t), (t, 0, sp.oo))
    return [Equal(r / (r + batch_rate), integrated(quiet, domain), domain)]


_B = sp.Symbol("b", positive=True)


@claim(
    "(83)",
    "The chance $p$ of no job between two tokens",
    scope=special("Poisson tokens"),
    correction=Correction(
        lambda: _no_batch(batch_rate),
        "$p = ∫ e^{−λ b x} dG(x)$.",
        "$p = ∫ e^{−λ^b x} dG(x)$, as in (80).",
        cause=causes.GARBLED_SYMBOLS,
    ),
)
def no_batch() -> list[Statement]:
    return _no_batch(printed.job_rate * _B)


def _even(chance: sp.Expr) -> list[Statement]:
    return [Equal(_quiet_even(), chance, Domain(Parameter(rho_b, 0)), name=Label("p"))]


@claim(
    "Section 7 after (83)",
    "That chance for evenly spaced tokens",
    scope=FULL,
    correction=Correction(
        lambda: _even(sp.exp(-1 / rho_b)),
        "$p = e^{−ρ_b}$.",
        "$p = e^{−1/ρ_b}$, as in (81).",
        cause=causes.EVEN_TOKENS,
    ),
)
def even_tokens() -> list[Statement]:
    return _even(sp.exp(-rho_b))


@claim("(85)", "When that bound is below the smaller bank's blocking", scope=FULL)
def sufficient_condition() -> list[Statement]:
    domain = Domain(Parameter(rho_b, 0), Parameter(tau, 1, lower_closed=True))
    margin = (1 / tau - rho_b / (rho_b + tau)) * tau * (rho_b + tau)
    return [
        Equal(margin, rho_b - (rho_b - 1) * tau, domain),
        Less(0, margin, Domain(Parameter(rho_b, 0, 1, upper_closed=True), domain[tau])),
    ]


def _bank_is_better(cases: Iterable[Chain]) -> list[Testable]:
    sides = _each(lambda c: (c.bank().loss_probability, c.bucket().loss_probability), cases)
    return [AtMost(_SOLVERS, sides)]


@claim(
    "Section 7 the conjecture",
    "A bank loses no more than a bucket whenever $G ≤_c M$",
    scope=special("the listed points", "(77) and the corrected (78), for the counterexample"),
    correction=Correction(
        lambda: _bank_is_better(chains([EVEN, 2], loads=(0.5, 2, 10), capacities=(1, 2, 5))),
        "Conjectured for $GI/M^X/1/C$ with any such law $G$ of the time between tokens.",
        "It holds for evenly spaced and Erlang tokens.",
        recorded=_CHECKED,
        cause=causes.CONJECTURE,
    ),
    note="The witness is the bank's loss, against the bucket's as the bound.",
)
def conjecture() -> list[Statement]:
    # The chances of no job and of one between two tokens, with jobs at rate x and tokens at 1.
    x, below = printed.x, 1 - 1 / sp.E
    none = below * sp.exp(-x * (1 - 2 / sp.E) / below) + sp.exp(-1 - x) / (1 + x)
    none, one = none.subs(x, 1 / rho), (-x * none.diff(x)).subs(x, 1 / rho)
    # By (77), and by the corrected (78).
    first = 1 / none
    second = (1 + (1 - none - one) * first) / none
    bank, bucket = (1 - rho + rho * each for each in (1 / second, rho / (rho + first)))
    return [Less(bank, bucket, Domain(Parameter(rho, 0)), strict=False)]


def _last_bound() -> list[Statement]:
    """From the first bounds, with `rise` for `e^x`."""
    x, rise = sp.symbols("x rise", positive=True)
    domain = Domain(
        Parameter(x, 0),
        Parameter(rise, 1 + 2 * x, lower_closed=True),
        Parameter(tau, rise, lower_closed=True),
    )
    margin = rise + (rise - 1 - x) * tau - 1 - x * tau
    return [Less(rise**2 - 2 * x * rise - 1, margin, domain, strict=False)]


@claim(
    "Section 7 after (87), the last bound",
    "A lower bound on the left side of (87)",
    scope=given("the first bounds after (87)"),
    correction=Correction(
        _last_bound,
        "It is at least $e^{2x} − 2x e^x − 1$ at every load, where $x = 1/ρ$.",
        "It is so if $e^x ≥ 1 + 2x$, which is for $ρ$ up to 0.79.",
        cause=causes.LAST_BOUND,
    ),
)
def last_bound() -> list[Testable]:
    def sides(chain: Chain) -> tuple[float, float]:
        x = 1 / chain.load
        return _step(chain) - 1 - x * _step(chain, 1), math.exp(2 * x) - 2 * x * math.exp(x) - 1

    return [AtLeast(_CHAIN, _each(sides, chains([EVEN], [1], (2, 1, 0.5), _LARGER)))]


@claim("Section 7 after (87), the function f", "$f(0) = 0$, and $f$ rises", scope=FULL)
def rising_function() -> list[Statement]:
    f, positive = sp.exp(2 * t) - 2 * t * sp.exp(t) - 1, Domain(Parameter(t, 0))
    return [
        Tends(f, 0, Domain(), t, 0),
        Equal(f.diff(t), 2 * sp.exp(t) * (sp.exp(t) - 1 - t), positive),
        Less(0, f.diff(t), positive),
    ]
