"""Lemmas 1 and 2. They are cited, but the finite steps of their proofs are judged."""

from collections import Counter
from functools import partial
from itertools import product

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, special
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.piecewise_linear import LinearLess
from derive.engine.prove.statements import Equal, Less, Statement, Tends
from derive.papers.ledger import Ledger
from derive.papers.szczotka_1992 import causes
from derive.papers.szczotka_1992.results import PAPER, PROCESSES

LEDGER = Ledger(PAPER, Notation({sp.Symbol(f"t{j}"): Label(f"t_{j}") for j in (1, 2)}))
claim, cite = LEDGER.claim, LEDGER.cite

k, r, head, whole = sp.symbols("k r head whole", positive=True)

cite(
    "Lemma 1",
    "Partial sums on two distant time scales have independent limits",
    f"{PROCESSES} The finite steps of its proof are judged, and Note 1 for covariances.",
)


@claim(
    "Section 2 the split in the proof of Lemma 1",
    "The long sum is a short sum and a remainder",
    scope=FULL,
    note="The step to (7) then writes $S_{n,k}$ for the sum with the index $k_n$.",
)
def split() -> list[Statement]:
    # The first [2kt] terms add up to `head`, and the first [rt] to `whole`.
    parts = sp.sqrt(k / r) * head / sp.sqrt(k) + (whole - head) / sp.sqrt(r)
    domain = Domain(*(Parameter(each, 0) for each in (k, r, head, whole)))
    return [Equal(whole / sp.sqrt(r), parts, domain)]


def _independent(lag: int, early: range, late: range, where: dict[str, object]) -> list[Agrees]:
    """For `Y_j = e_j + e_{j+lag-1}` the mixing coefficient at `lag` is 0: are two sums apart?"""

    def compare() -> list[Comparison]:
        one, other = (Counter(j + d for j in each for d in (0, lag - 1)) for each in (early, late))
        return [({"k": lag, **where}, sum(one[j] * other[j] for j in one), 0)]

    return [Agrees("the exact covariance", compare, 0, 1e-9)]


def _blocks_apart(multiple: int) -> list[Statement]:
    """A block that ends at `[p]` and one that starts at `[q] + 1` are more than `q - p` apart."""
    p, q, end, start = sp.symbols("p q end start", real=True)
    later = Parameter(q, multiple * p, lower_closed=True)
    floors = (Parameter(i, x - 1, x, upper_closed=True) for i, x in ((end, p), (start, q)))
    return [LinearLess(q - p, start + 1 - end, Domain(Parameter(p, 0), later, *floors))]


_DISTANCE = special("the distance between the two sums")
_WITNESS = (
    "The witness is the covariance of the two sums for $Y_j = e_j + e_{j+k−1}$, whose $φ(k)$ is 0."
)

claim(
    "Section 2 the first mixing bound in the proof of Lemma 1",
    "The bound on the dependence of the sums up to $[kt]$ and from $[2kt] + 1$",
    scope=_DISTANCE,
    correction=Correction(
        partial(_blocks_apart, 2), "$φ_n(k_n)$.", "$φ_n([k_nt])$.", cause=causes.MIXING_DISTANCE
    ),
    note=f"For $t < 1$ the sums are less than $k_n$ apart. {_WITNESS}",
)(partial(_independent, 8, range(1, 3), range(5, 17), {"r": 64, "t": 0.25}))

cite("(7)", "The two sums converge together at one time", f"{PROCESSES} See Note 1.")

claim(
    "Section 2 the second mixing bound in the proof of Lemma 1",
    "The condition under which two increments are within $φ_n(k_n)$ of independent",
    scope=_DISTANCE,
    correction=Correction(
        partial(_blocks_apart, 1),
        "$r_nt_1 − k_nt_2 > 1$.",
        "$r_nt_1 − k_nt_2 > k_n$.",
        cause=causes.MIXING_DISTANCE,
    ),
    note=f"{_WITNESS} Both conditions hold for large $n$, if $t_1 > 0$.",
)(partial(_independent, 8, range(9, 17), range(19, 37), {"r": 18, "t1": 1, "t2": 2}))


cite(
    "Note 1",
    "Lemma 1 holds for independent terms with a bounded moment of an order above 2",
    f"{PROCESSES} The covariance of the two limits is proved to be 0.",
)


@claim(
    "Note 1 the covariance",
    "For independent terms, the two scaled sums become uncorrelated",
    scope=special("the two sums at time 1"),
)
def independent_terms() -> list[Statement]:
    # They share the k terms of the shorter.
    ratio = sp.Symbol("ratio", positive=True)  # k/r
    covariance = (k / sp.sqrt(k * r)).subs(k, ratio * r)
    return [Tends(covariance, 0, Domain(Parameter(r, 0)), ratio, sp.S.Zero, (1,))]


cite(
    "Note 2",
    "Lemma 1 extends to limits with independent increments",
    f"{PROCESSES} Nothing in the paper uses it; Note 1 is the case that is judged.",
)
cite(
    "Lemma 2",
    "Suprema over all time converge, given (8)",
    f"{PROCESSES} Its inequality (9) is judged, and so is the law of the supremum $M$.",
)


def _cases(corrected: bool) -> list[Statement]:
    """(9) for one path. All that matters is whether its two suprema differ, and lie in `F`."""
    statements: list[Statement] = []
    for differ, early_inside, full_inside in product((0, 1), repeat=3):
        if differ or early_inside == full_inside:
            bound = early_inside + (differ if corrected else 0)
            enters_late = full_inside > early_inside
            case = "the supremum enters $F$ after time $k$" if enters_late else ""
            statements.append(Less(full_inside, bound, Domain(), strict=False, case=case))
    return statements


claim(
    "(9)",
    "The last term of the bound",
    scope=FULL,
    correction=Correction(
        partial(_cases, True),
        "the chance that the supremum over all time exceeds itself.",
        "the chance that it exceeds the supremum up to time $k$, as on the line before.",
        cause=causes.REPEATED_RANGE,
    ),
    note="The witness is a path whose supremum enters $F$ only after time $k$.",
)(partial(_cases, False))
