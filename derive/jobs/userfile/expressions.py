"""Users' expressions, with everything that they require of their parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial, reduce
from itertools import islice
from typing import TypeAlias

import sympy as sp

from derive import catalogue
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.smooth_cases import is_whole
from derive.engine.formula import Derivation, Formula
from derive.engine.language.display.notation import Notation
from derive.engine.language.intervals import require_name
from derive.engine.language.parse import check_substitution, parse_expression
from derive.engine.language.parse.builtins import SMOOTH
from derive.engine.prove.conjecture import Requirement
from derive.system.errors import InputError, quoted
from derive.system.numerals import exact_text

__all__ = ["NOTATION", "Callables", "OwnFormula", "Reader", "Written", "own_formula"]

NOTATION = Notation()
_TRIAL_POINTS = 60

#: Text for the parser, or an expression from a Python caller.
Written: TypeAlias = str | sp.Expr | int | float
#: Formulas by name, each built when it is first called.
Callables = Mapping[str, Callable[[], Formula]]


@dataclass(frozen=True, eq=False)
class OwnFormula(Formula):
    """A claim that calls it takes on its `requirements`."""

    requirements: tuple[Requirement, ...] = field(default=(), repr=False)


def _absolute(*values: sp.Expr) -> sp.Expr:
    if len(values) != 1:
        raise InputError(f"abs takes 1 argument, not {len(values)}.")
    return sp.Abs(values[0])


def _extreme(sign: int, *values: sp.Expr) -> sp.Expr:
    if not 2 <= len(values) <= 4:
        raise InputError(f"min and max take 2 to 4 arguments, not {len(values)}.")
    return reduce(lambda a, b: (a + b + sign * sp.Abs(a - b)) / 2, values)


_CORNERS: dict[str, Callable[..., sp.Expr]] = {
    "Abs": _absolute,
    "Min": partial(_extreme, -1),
    "Max": partial(_extreme, 1),
}
_CORNERS |= {name.lower(): function for name, function in _CORNERS.items()}


@dataclass
class Reader:
    """Reads the expressions of one entry. `corners` allows abs, min and max."""

    domain: Domain
    formulas: Callables
    corners: bool = False
    requirements: list[Requirement] = field(default_factory=list)
    called: list[str] = field(default_factory=list)

    def read(self, written: Written, label: str) -> sp.Expr:
        symbols = {each.name: each.symbol for each in self.domain}
        known: Callables = {
            **{each.name: partial(catalogue.formula, each.name) for each in catalogue.formulas()},
            **self.formulas,
        }
        functions = {name: partial(self._call, formula) for name, formula in known.items()}
        if not isinstance(written, str):
            return self._adopted(_as_expression(written, label), symbols, label)
        return parse_expression(
            written, symbols, label=label, on_power=self._power,
            functions={**(_CORNERS if self.corners else {}), **functions},
        )  # fmt: skip

    def _adopted(self, node: sp.Expr, symbols: dict[str, sp.Symbol], label: str) -> sp.Expr:
        """A caller's expression in the domain's symbols. A float is the decimal that it shows."""
        if node.is_Symbol and node.name in symbols:
            return symbols[node.name]
        if node.is_Symbol:
            raise InputError(f"{label}: {quoted(node.name)} has no interval: add it to parameters.")
        if node.is_Float:
            return sp.Rational(repr(float(node)) if node._prec <= 53 else str(node))
        if node.is_Rational or node.is_NumberSymbol:
            return node
        name = node.func.__name__
        builders = {"Add": sp.Add, "Mul": sp.Mul, "Pow": sp.Pow}
        builders |= {key: each.build for key, each in SMOOTH.items() if key != "factorial"}
        builders |= _CORNERS if self.corners else {}
        if name not in builders:
            raise InputError(
                f"{label}: {quoted(str(node))} is not supported: use arithmetic, powers, exp, log "
                "and hyperbolic functions."
            )
        parts = [self._adopted(part, symbols, label) for part in node.args]
        if name in ("Pow", "log"):
            self._power(parts[0], parts[1] if name == "Pow" else sp.nan)
        return builders[name](*parts)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> None:
        if exponent is sp.nan or not is_whole(exponent, self.domain):
            kind = "logarithm" if exponent is sp.nan else "fractional power"
            fault = f"{quoted(str(base))} is negative, so its {kind} is not real"
            self._require(Requirement(base, "nonnegative", fault))

    def _call(self, find: Callable[[], Formula], *arguments: sp.Expr) -> sp.Expr:
        formula = find()
        if len(arguments) == len(formula.domain.names):
            values = dict(zip(formula.domain.symbols, arguments, strict=True))
            for each in _inside_domain(formula):
                need = each._replace(expression=each.expression.xreplace(values))
                is_fixed = need.expression.is_number and need.kind != "integer"
                if is_fixed and need.is_met_at({}, Domain()) is False:
                    raise InputError(f"{need.fault}.")
                self._require(need)
            check_substitution(formula.expression, values)
        self.called.append(formula.name)
        return formula(*arguments)

    def _require(self, need: Requirement) -> None:
        is_plain = getattr(need.expression, f"is_{need.kind}")
        if not is_plain and need not in self.requirements:
            self.requirements.append(need)


def _as_expression(value: object, label: str) -> sp.Expr:
    try:
        expression = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr):
        raise InputError(f"{label}: {quoted(repr(value))} is not text or a SymPy expression.")
    return expression


def _inside_domain(formula: Formula) -> list[Requirement]:
    needs = []
    for each in formula.domain:
        fault = f"{formula.name} is called outside its domain ({each.name} must be {each.rule})"
        for end, closed, gap in (
            (each.lower, each.lower_closed, each.symbol - each.lower),
            (each.upper, each.upper_closed, each.upper - each.symbol),
        ):
            if not end.is_infinite:
                needs.append(Requirement(gap, "nonnegative" if closed else "positive", fault))
        needs += [Requirement(each.symbol, "integer", fault)] * each.integer
    return [*needs, *(formula.requirements if isinstance(formula, OwnFormula) else ())]


def own_formula(
    name: str, written: Written, domain: Domain, description: str, label: str, others: Callables
) -> OwnFormula:
    require_name(name, label)
    reader = Reader(domain, others)
    expression = reader.read(written, f"{label}, expression")
    for point in islice(domain.simple_points(), _TRIAL_POINTS if reader.requirements else 0):
        for need in reader.requirements:
            if need.is_met_at(point, domain) is False:
                at = ", ".join(f"{symbol} = {exact_text(x)}" for symbol, x in point.items())
                raise InputError(f"{label}: at {at}, {need.fault}: narrow the parameters.")
    derivation = Derivation(expression, ())
    return OwnFormula(
        name, description.strip() or name, sp.Symbol(name), domain, None, NOTATION,
        lambda: derivation, tuple(reader.requirements),
    )  # fmt: skip
