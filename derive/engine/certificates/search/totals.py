"""Steps for sums, products and integrals. The prover suggests the closed forms."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice, product
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.polynomials import TooLargeError, coefficients, ordered
from derive.engine.algebra.walks import has_kind
from derive.engine.certificates.checker_text import NotShownError
from derive.engine.certificates.search.splits import decide, split_at
from derive.engine.certificates.search.state import CORNERS, TOTALS, Facts, Search, SplitError, Step
from derive.engine.prove.antiderivatives import antiderivative, shapes_in
from derive.engine.prove.totals import closed
from derive.engine.prove.totals.lengths import MAX_EXTRA_TERMS
from derive.engine.prove.totals.telescoping import INDEX, far_value, step_ratio, telescope, term_at

__all__ = ["total_of", "value_shortest_first"]

_MOST_WRITTEN_OUT = 60
_MOST_APART = 2
_MOST_TURNINGS = 8


def total_of(search: Search, original: Callable[..., sp.Expr], facts: Facts, total: Any) -> sp.Expr:
    checker = search.checker
    if checker.key_of(total) not in facts and "frozen" not in search.modes:
        count = None if isinstance(total, sp.Integral) else checker.count_of(facts, total)
        if count is None or not count.is_Integer or count > _MOST_WRITTEN_OUT:
            _value_fixed_divisors(search, facts, total := search.plain.evaluated(total))
            with search.mode("hinting", without="continuity"):
                _Total(search, facts, total).close()
    if checker.key_of(total) not in facts or ("has a value", total) in facts:
        return original(facts, total)
    steps: list[Step] = []
    checker.as_written(facts, total, steps)
    with search.mode("hinting", without="continuity"):
        found = original(facts, total)
    if steps:
        search.take(facts, "as_written", search.plain.evaluated(total), steps)
    return found


def _value_fixed_divisors(search: Search, facts: Facts, total: Any) -> None:
    """They are the statement's own, so unlike those of a hint they may need a proviso."""
    if not total.has(sp.Piecewise):
        for each in ordered(total.function.atoms(sp.Pow)):
            is_fixed = each.free_symbols <= total.free_symbols - set(total.variables)
            if is_fixed and each.exp.is_negative:
                search.checker.value(facts, each)


def value_shortest_first(search: Search, facts: Facts, *sides: Any) -> None:
    """So that the longer sums are put in terms of the shorter."""

    def outermost(node: sp.Basic) -> Iterator[sp.Basic]:
        if isinstance(node, sp.Sum | sp.Product):
            yield node
        elif not isinstance(node, sp.Piecewise | sp.Integral | sp.Derivative):
            yield from (each for part in node.args for each in outermost(part))

    def size(total: Any) -> tuple[sp.Expr, int]:
        count = search.checker.count_of(facts, total)
        return count.as_coeff_Add()[0], total.function.count_ops()

    for total in sorted(outermost(sp.Tuple(*sides)), key=size):
        search.checker.value(facts, total)


def _with_logs_turned(whole: sp.Expr, t: sp.Symbol) -> Iterator[sp.Expr]:
    """log(-u) has the slope of log(u), and a value where that has none."""
    logs = [each for each in ordered(whole.atoms(sp.log)) if each.has(t)]
    for sides in islice(product((1, -1), repeat=len(logs)), _MOST_TURNINGS):
        pairs = zip(logs, sides, strict=True)
        yield whole.xreplace({each: sp.log(side * each.args[0]) for each, side in pairs})


class _Total:
    def __init__(self, search: Search, facts: Facts, total: Any) -> None:
        self.search, self.facts, self.total, self.checker = search, facts, total, search.checker
        self.body, self.t, self.lower, self.upper = self.checker.parts_of(total)

    def take(self, rule: str, *hints: Any) -> None:
        self.search.take(self.facts, rule, self.total, *hints)

    def other(self, body: sp.Expr) -> "_Total":
        total = self.total.func(body, (self.t, self.lower, self.upper))
        return _Total(self.search, self.facts, total)

    def close(self) -> None:
        """Take the first way that works."""
        try:
            form = self.smooth_body()
        except SplitError as split:
            if not split.gap.has(self.t):
                raise
            return self.cut_at_corner(split.gap)
        ways = {sp.Integral: self.of_integral, sp.Sum: self.of_sum, sp.Product: self.of_product}
        reason, found = None, []
        with suppress(TooLargeError, ZeroDivisionError):
            for way in ways[self.total.func](form):
                found.append(way)
        for way in (*found, self.leave, self.by_finite_ends):
            try:
                with self.search.trial(self.facts):
                    return way()
            except NotShownError as error:
                reason = reason or error
            except SplitError as split:
                if not split.gap.has(self.t):
                    raise
        if isinstance(self.total, sp.Integral) and (self.upper - self.lower).is_finite:
            split_at(
                self.search, self.facts, self.checker.value(self.facts, self.upper - self.lower)
            )
        raise reason or NotShownError(f"no step does {self.total}")

    def here(self, node: sp.Expr) -> sp.Expr:
        """With the values that symbols have in this case."""
        fixed = {x: self.facts.get(("value of", x), x) for x in node.free_symbols}
        return node.xreplace({x: at for x, at in fixed.items() if not at.has(sp.Dummy)})

    def smooth_body(self) -> sp.Expr:
        """With its corners and inner totals done, if they can be."""
        has_zero_base = any(self.here(each.base) == 0 for each in self.body.atoms(sp.Pow))
        if has_zero_base or has_kind(self.body, *CORNERS, *TOTALS):
            with suppress(NotShownError), self.search.trial(self.facts, is_kept=False):
                is_open = isinstance(self.total, sp.Integral)
                inner = self.checker.inside(self.facts, self.total, 0, 0, [], is_open)
                return self.search.formula(inner, self.checker.value(inner, self.body))
        return self.here(self.body)

    def cut_at_corner(self, gap: sp.Expr) -> None:
        line = coefficients(gap, self.t) or []
        if len(line) != 2:
            raise NotShownError(f"the corner at {gap} = 0 is not found")
        root = sp.cancel(-line[1] / line[0])
        is_integral = isinstance(self.total, sp.Integral)
        if is_integral and self.is_reversed():
            return self.take("by_reversing")
        if not is_integral and root.is_Rational:
            root = sp.ceiling(root)
        for place in [root] if is_integral else [root, root + 1]:
            gaps = [place - self.lower, self.upper - place + (0 if is_integral else 1)]
            values = (self.checker.value(self.facts, each) for each in gaps if each != sp.oo)
            if all(decide(self.search, self.facts, each) > 0 for each in values):
                return self.take("cut_at", place)
        raise NotShownError(f"the corner at {root} is not shown to be in the range")

    def leave(self) -> None:
        """As an unknown. That takes no step, unless its body needs some."""
        if isinstance(self.total, sp.Sum) and self.upper == sp.oo:
            return self.converges()
        steps: list[Step] = []
        self.take("as_unknown", steps)
        key = self.checker.key_of(self.total)
        unaided = {each: known for each, known in self.facts.items() if each != key}
        with suppress(NotShownError):
            if not steps and self.search.plain.total_of(unaided, self.total) == self.facts[key]:
                self.facts["scope"].statement["steps"].pop()
        return None

    def by_finite_ends(self) -> None:
        """As an unknown too, where the body has only a limit at an end."""
        if not isinstance(self.total, sp.Integral) or self.total.limits[-1].has(sp.oo, -sp.oo):
            raise NotShownError(f"no step does {self.total}")
        if self.is_reversed():
            return self.take("by_reversing")
        if self.checker.value(self.facts, self.upper - self.lower) == 0:
            return self.take("by_antiderivative", 0, [])
        return self.take("by_finite_ends", [], *([self.limit_at(self.body, x), []] for x in "+-"))

    def limit_at(self, node: sp.Expr, side: str) -> sp.Expr:
        """From above at the lower end, or from below at the upper."""
        point = self.lower if side == "+" else self.upper
        with self.search.trial(self.facts, is_kept=False):
            inner, where = dict(self.facts), {"variable": self.t, "point": point, "sides": side}
            self.checker.prove(inner, {"left": 0, "right": 0, "steps": [], **where})
            found = self.checker.limit(inner, self.checker.value(inner, node))
            return self.search.formula(self.facts, found)

    def of_integral(self, form: sp.Expr) -> Iterator[Callable[[], None]]:
        search = self.search
        if (
            "large" in self.facts
            and search.bound is not None
            and self.total.has(self.facts["variable"])
        ):
            yield partial(self.dominated, search.bound)
        theirs, t = search.for_prover(form), search.for_prover(self.t)
        if (whole := antiderivative(theirs, t)) is not None:
            for each in _with_logs_turned(search.from_prover(whole), self.t):
                yield partial(self.by_antiderivative, each)
            yield self.reverse
            return
        if self.lower == 0 and self.upper in (1, sp.oo) and not has_kind(form, *TOTALS):
            yield partial(self.by_euler, form)
        shapes = shapes_in(theirs, t)
        if len(shapes) > 1:
            done = [c * x for x, c in shapes.items() if antiderivative(x, t) is not None]
            if len(done) == len(shapes):
                whole = sp.Add(*(c * antiderivative(x, t) for x, c in shapes.items()))
                yield partial(self.by_antiderivative, search.from_prover(whole))
            elif done:
                yield partial(self.take, "by_linearity", (1, search.from_prover(sp.Add(*done))))
            elif self.upper == sp.oo and not form.atoms(AppliedUndef):
                pairs = (tuple(map(search.from_prover, (c, x))) for x, c in [*shapes.items()][1:])
                yield partial(self.take, "by_linearity", *pairs)
        if self.lower == -sp.oo and self.upper != 0:
            yield partial(self.take, "cut_at", 0)

    def is_reversed(self) -> bool:
        """Do its ends run backwards? That may take a split."""
        if sp.Tuple(self.lower, self.upper).has(sp.oo, -sp.oo):
            return False
        width = self.checker.value(self.facts, self.upper - self.lower)
        return decide(self.search, self.facts, width) < 0

    def reverse(self) -> None:
        if not self.is_reversed():
            raise NotShownError(f"no antiderivative of {self.body} is shown to hold")
        self.take("by_reversing")

    def by_antiderivative(self, whole: sp.Expr) -> None:
        ends: list[list[Any]] = []
        for end, side in ((self.lower, "+"), (self.upper, "-")):
            there = partial(self.checker.value, self.facts, self.checker.at(whole, self.t, end))
            has_value = self.search.succeeds(self.facts, there, "quiet")
            ends.append([] if has_value else [self.limit_at(whole, side), []])
        self.take("by_antiderivative", whole, [], *ends)

    def by_euler(self, form: sp.Expr) -> None:
        t, is_endless = self.t, self.upper == sp.oo
        span = t if is_endless else t * (1 - t)
        line = (
            coefficients(
                sp.cancel(span * sp.expand_log(sp.log(sp.factor(form)), force=True).diff(t)), t
            )
            or []
        )
        if len(line) != 2 or sp.Tuple(*line).has(t):
            raise NotShownError(f"{self.total} is not one of Euler's")
        x, y = line[1] + 1, sp.expand(-line[0] if is_endless else 1 - line[0] - line[1])
        shape = t ** (x - 1) * (sp.exp(-y * t) if is_endless else (1 - t) ** (y - 1))
        scale = sp.powsimp((form / shape).subs(t, 1 if is_endless else sp.S.Half))
        self.take("by_table", "gamma" if is_endless else "beta", scale, x, y, [])

    def dominated(self, bound: sp.Expr) -> None:
        """The statement's bound is in the variable of its integral, whatever that is called."""
        bound = bound.xreplace(dict.fromkeys(bound.free_symbols - self.total.free_symbols, self.t))
        factors = sp.Mul.make_args(sp.powsimp(self.body / bound, combine="exp"))
        rest = sp.Mul(*(each for each in factors if not each.has(sp.exp)))
        shares = [x for x in (rest, *(each for each in factors if each.has(sp.exp))) if x != 1]
        with self.search.trial(self.facts, is_kept=False):
            domain = [sp.Gt(self.t, self.lower, evaluate=False)]
            if not self.upper.has(self.facts["variable"], sp.oo):
                domain.append(sp.Lt(self.t, self.upper, evaluate=False))
            inner = dict(self.facts)
            self.checker.prove(inner, {"left": 0, "right": 0, "domain": domain, "steps": []})
            found = self.checker.limit(inner, self.checker.value(inner, self.body))
            pointwise = sp.powsimp(self.search.formula(self.facts, found))
        self.take("by_domination", bound, shares, pointwise, [], [])

    def of_product(self, form: sp.Expr) -> Iterator[Callable[[], None]]:
        search, length = self.search, sp.Symbol("length.", integer=True, nonnegative=True)
        yield from self.as_longer()
        whole = search.for_prover(sp.Product(form, (self.t, self.lower, self.upper)))
        counts = [x for x in ordered(self.upper.free_symbols) if (self.upper - x).is_Integer]
        short = whole.func(
            whole.function, (*whole.limits[-1][:2], whole.limits[-1][1] + length - 1)
        )
        found = closed(short, search.domain).xreplace(
            {length: search.for_prover(self.t - self.lower)}
        )
        if has_kind(found, *TOTALS) and counts and not form.has(counts[0]):
            found = search.from_prover(closed(whole, search.domain))
            found = found.xreplace({counts[0]: self.t - 1 - self.upper + counts[0]})
        if not has_kind(found, *TOTALS):
            yield partial(self.take, "by_quotients", search.from_prover(found), [])
        self.keep(sp.S.One)

    def count(self) -> sp.Expr:
        return self.checker.count_of(self.facts, self.total)

    def kept(self) -> list[sp.Expr]:
        """The terms of the unknown sums of its length."""
        return [term for term, count in self.facts.get("kept", ()) if count == self.count()]

    def keep(self, term: sp.Expr) -> None:
        self.facts["kept"] = (*self.facts.get("kept", ()), (term, self.count()))

    def as_longer(self) -> Iterator[Callable[[], None]]:
        """With its last terms apart, so that it is as long as an unknown one."""
        extras = (self.count() - count for _, count in self.facts.get("kept", ()))
        if few := [each for each in extras if each.is_Integer and 0 < each <= MAX_EXTRA_TERMS]:
            yield partial(self.take, "cut_at", self.upper + 1 - max(few))

    def counted(self, term: sp.Expr) -> sp.Expr:
        """A function of the prover's index, which starts at 0, in its own."""
        return self.search.from_prover(term).xreplace({INDEX: self.t - self.lower})

    def of_sum(self, form: sp.Expr) -> Iterator[Callable[[], None]]:
        term = term_at(self.search.for_prover(form.xreplace({self.t: self.lower + INDEX})), INDEX)
        if term in self.kept():
            return
        if found := telescope(term, []):
            yield partial(self.by_differences, self.counted(found.partial))
        table = list(self.known_series(term)) if self.upper == sp.oo else []
        if table and (found := telescope(term, [known for _, _, known in table])):
            yield partial(self.by_table, table, *found)
        if self.upper == sp.oo and self.lower.free_symbols:
            yield partial(self.take, "by_extending", 0)
        if "large" in self.facts and self.upper.has(self.facts["variable"]):
            yield partial(self.take, "by_partial_sums")
        yield from self.as_longer()
        kept = [each for each in self.kept() if each != 1]
        if kept and (found := telescope(term, kept)):
            yield partial(self.related, kept, *found)
        elif kept and self.upper != sp.oo:
            last = self.search.for_prover(self.here(self.upper - self.lower))
            if telescope(term_at(term, last - INDEX), kept):
                yield partial(self.take, "backwards")
        shapes = {term: sp.S.One} if step_ratio(term) else shapes_in(term, INDEX)
        if len(shapes) > 1:
            yield partial(self.related, list(shapes), list(shapes.values()), sp.S.Zero)
        scale, shape = term.as_independent(INDEX, as_Add=False)
        if not scale.is_number and not has_kind(scale, sp.gamma, sp.factorial):
            yield partial(self.related, [shape], [scale], sp.S.Zero)
        self.keep(term)

    def related(self, terms: list[sp.Expr], weights: list[sp.Expr], partial_sum: sp.Expr) -> None:
        pairs = zip(map(self.search.from_prover, weights), map(self.counted, terms), strict=True)
        parts = [(weight, body) for weight, body in pairs if weight != 0]
        rest = self.other(self.body - sp.Add(*(weight * body for weight, body in parts)))
        if partial_sum != 0 or self.upper == sp.oo:
            rest.by_differences(self.counted(partial_sum))
        else:
            rest.leave()
        self.take("by_linearity", *parts)

    def by_differences(self, partial_sum: sp.Expr, apart: int = 0) -> None:
        """A closed form may have a pole just past the end. Then the last term is taken apart."""
        if self.upper == sp.oo:
            return self.take("by_differences", partial_sum, [], *self.far_end(partial_sum))
        step = partial(self.take, "by_differences", partial_sum, [])
        if apart == _MOST_APART:
            return step()
        if not self.search.succeeds(self.facts, step, "quiet" if apart == 0 else "hinting"):
            if apart == 0 and self.has_value_at(partial_sum, self.upper + 1):
                return step()
            if decide(self.search, self.facts, self.count()) == 0:
                raise NotShownError(f"{self.total} is empty")
            shorter = self.total.func(self.body, (self.t, self.lower, self.upper - 1))
            if not self.checker.count_of(self.facts, shorter).is_Integer:
                _Total(self.search, self.facts, shorter).by_differences(partial_sum, apart + 1)
            self.take("cut_at", self.upper)
        return None

    def has_value_at(self, node: sp.Expr, place: sp.Expr) -> bool:
        divisors = (each.base for each in node.atoms(sp.Pow) if each.exp.is_negative)
        return all(sp.expand(self.here(x.xreplace({self.t: place}))) != 0 for x in divisors)

    def ratio_test(self, term: sp.Expr) -> tuple[Any, ...] | None:
        counted = self.search.for_prover(self.here(term).xreplace({self.t: self.lower + INDEX}))
        if (ratio := step_ratio(counted)) is not None:
            roots = sp.roots(sp.denom(sp.cancel(ratio)), INDEX, filter="Q")
            skip = max([0, *(sp.floor(each) + 1 for each in roots if each.is_Rational)])
            rate = self.limit_at(ratio := self.counted(ratio), "-")
            if abs(rate) != 1:
                return "ratio", skip, ratio, rate, [], []
        return None

    def far_end(self, partial_sum: sp.Expr) -> tuple[Any, ...]:
        if partial_sum == 0:
            return ()
        return self.ratio_test(partial_sum) or ("limit", self.limit_at(partial_sum, "-"), [])

    def converges(self) -> None:
        if (test := self.ratio_test(self.body)) is None:
            power = sp.Rational(5, 4)
            test = "power", power, self.limit_at(self.t**power * self.body, "-"), []
        self.take("by_convergence", [], *test)

    def known_series(self, term: sp.Expr) -> Iterator[tuple[str, sp.Expr, sp.Expr]]:
        """Those of the checker's table whose terms fall as these do: name, parameter and term."""
        if (ratio := step_ratio(term)) is None:
            return
        j, domain = INDEX, self.search.domain
        if x := far_value((j + 1) * ratio, domain):
            yield "exp", x, x**j / sp.factorial(j)
        elif x := far_value(4 * (j + 1) ** 2 * ratio, domain):
            turn = -1 if x.could_extract_minus_sign() else 1
            x = sp.powdenest(sp.sqrt(turn * x), force=True)
            for name, n in (("cos", 2 * j), ("sin", 2 * j + 1)):
                yield name + "h" * (turn > 0), x, turn**j * x**n / sp.factorial(n)
        elif (x := far_value(ratio, domain)) == 1:
            yield from (("zeta", sp.Integer(n), (j + 1) ** -n) for n in range(2, 13, 2))
        elif x:
            yield "log", x, x ** (j + 1) / (j + 1)

    def by_table(
        self,
        table: list[tuple[str, sp.Expr, sp.Expr]],
        weights: list[sp.Expr],
        partial_sum: sp.Expr,
    ) -> None:
        used = [(*row, weight) for row, weight in zip(table, weights, strict=True) if weight != 0]
        for name, x, known, weight in used:
            x, weight = map(self.search.from_prover, (x, weight))
            if partial_sum == 0 and len(used) == 1:
                return self.take("by_table", name, weight, x, 0, [])
            self.other(self.counted(known)).take("by_table", name, 1, x, 0, [])
        return self.related([known for _, _, known in table], weights, partial_sum)
