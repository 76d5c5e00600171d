"""Read a user's rates, and find the workload density for them in closed form."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import sympy as sp

from derive.derivation.volterra.closed_forms import ClosedForm, RateModel
from derive.derivation.volterra.kernels import RULES, x
from derive.derivation.volterra.rate_integrals import in_pieces
from derive.engine.algebra.normal_form import ordered
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.language.parse import parse_expression
from derive.laws.distributions import distribution
from derive.laws.rates import Role, rate, refuse_distribution
from derive.laws.stations import is_exponential, rate_of
from derive.system.errors import InputError, TimeLimitError, quoted, unknown_name
from derive.system.workers import run_limited

__all__ = ["NOTATION", "Density", "density", "service_rate"]

NOTATION = Notation()
MAX_PARAMETERS = 8

_STEP_SECONDS, _TOTAL_SECONDS = 8, 90
_SURVEYED_MEANS = 100  # how far rates are examined when the range has no known end
_EXPONENTIAL = re.compile(r"\s*exp\s*\(\s*(?:(mean|rate)\s*=)?(.*)\)\s*", re.DOTALL)


@dataclass(frozen=True)
class Density:
    """The stationary law of the work, and what a reader must know to use it."""

    law: ClosedForm
    notes: tuple[str, ...]

    @property
    def expression(self) -> sp.Expr:
        """The density, in `x`."""
        return self.law.density

    @property
    def empty_probability(self) -> sp.Expr:
        return self.law.empty_probability

    @property
    def loss_probability(self) -> sp.Expr:
        return self.law.loss_probability

    def lines(self, latex: bool) -> list[str]:
        """Each piece of the density, then the constants, as text or for LaTeX's `align*`."""
        write = NOTATION.latex if latex else partial(NOTATION.code, for_sympy=True)
        constant = Label("V(0)") if self.law.has_atom else self._scale
        equals, gap, up_to = (
            (" &= ", r" && \text{for } ", r"\le") if latex else (" = ", "    for ", "<=")
        )
        found, start = [], sp.S.Zero
        for piece in self.law.pieces:
            end = "" if piece.end == sp.oo else f" {up_to} {write(piece.end)}"
            where = f"{write(start)} < x{end}" if end else f"x > {write(start)}"
            found.append(f"v(x){equals}{write(constant * piece.shape)}{gap}{where}")
            start = sp.Max(start, piece.end)
        values = {constant: 1 / self.law.mass}
        if self.law.queue.rule != "none":
            values[Label("P(loss)" if not latex else r"P(\text{loss})")] = self.loss_probability
        for name, value in values.items():
            is_plain = value.is_number and not value.is_Rational and not value.has(sp.Integral)
            decimal = f" = {sp.N(value, 15, maxn=2000)}" if is_plain and not latex else ""
            found.append(f"{write(name)}{equals}{write(value)}{decimal}")
        return found

    @property
    def _scale(self) -> sp.Symbol:
        taken = {each.name for each in self.law.queue.parameters}
        return Label(next(name for name in "CDFGHJLMN" if name not in taken))

    def latex(self) -> str:
        """One display, which needs only amsmath."""
        return "\n".join(
            [r"\begin{align*}", " \\\\\n".join(self.lines(latex=True)), r"\end{align*}"]
        )

    def _repr_latex_(self) -> str:
        return self.latex()

    def __str__(self) -> str:
        return "\n".join(self.lines(latex=False))


def density(
    *,
    rule: str,
    arrivals: str,
    service: str = "exp(mean=1)",
    speed: str = "1",
    capacity: str | None = None,
) -> Density:
    """The stationary law of the workload in closed form, for exponential service.

    Any name but `x` is a positive parameter. The capacity is `K` unless it is given.
    """
    queue = _read(rule, str(arrivals), str(speed), service, capacity)
    notes = [
        *_check_rate(queue, "arrivals", str(arrivals)),
        *_check_rate(queue, "speed", str(speed)),
    ]
    try:
        law, caveats = run_limited(partial(_solved, queue), _TOTAL_SECONDS, "the closed form")
    except TimeLimitError as error:
        raise TimeLimitError(
            f"{error}: simplify the rates, or use `lossq solve workload`."
        ) from None
    return Density(law, (*notes, *caveats))


def _solved(queue: RateModel) -> tuple[ClosedForm, list[str]]:
    """The notes need every part of the law, so all of them are found under the limit."""
    law = ClosedForm(queue, partial(run_limited, seconds=_STEP_SECONDS, step="an integral"))
    return law, list(_notes(law))


def _parameter(name: str) -> sp.Symbol:
    if name in ("inf", "oo", "nan", "infinity"):
        raise InputError(f"{name} is not a finite number.")
    return sp.Symbol(name, positive=True)


def _constant(text: str, label: str, symbols: dict[str, sp.Expr]) -> sp.Expr:
    value = parse_expression(text, {**symbols, "x": x}, label=label, new_symbol=_parameter)
    if value.has(x):
        raise InputError(f"{label}={quoted(text)} depends on the work x: give a constant.")
    if not value.is_positive:
        raise InputError(f"{label}={quoted(text)} must be positive: give a number or a name.")
    return value


def service_rate(text: str, read: Callable[[str], sp.Expr]) -> sp.Expr:
    """Of an exponential law. `read` is for a mean or a rate that has names in it."""
    written = _EXPONENTIAL.fullmatch(text)
    if (
        written
        and re.search(r"[^\W\d_eE]|^\s*[eE]", written[2])
        and not re.search("[=,]", written[2])
    ):
        value = read(written[2])
        return value if written[1] == "rate" else 1 / value
    law = distribution(text, "service")
    if not is_exponential(law):
        raise InputError(
            f"service={quoted(text)} is not exponential, and only that has a closed form for any "
            "rates: give exp(mean=...), or use `lossq solve workload`."
        )
    return sp.Rational(rate_of(law, "service"))


def _read(rule: str, arrivals: str, speed: str, service: str, capacity: str | None) -> RateModel:
    if rule not in RULES:
        raise unknown_name("rule", rule, RULES)
    if rule == "none" and capacity is not None:
        raise InputError("the rule none rejects nobody: leave out the capacity.")
    barrier = (
        sp.oo
        if rule == "none"
        else _constant("K" if capacity is None else str(capacity), "capacity", {})
    )
    symbols = {} if rule == "none" else {"K": barrier, "capacity": barrier}
    symbols |= {each.name: each for each in barrier.free_symbols}
    refuse_distribution(arrivals, "arrivals")
    refuse_distribution(speed, "speed")
    rates = [
        parse_expression(
            text, {**symbols, "x": x}, label=label, piecewise=True, new_symbol=_parameter
        )
        for label, text in (("arrivals", arrivals), ("speed", speed))
    ]
    if rule != "impatient":  # where the work may pass the capacity
        rates = [in_pieces(each, x, barrier) for each in rates]
    served = service_rate(service, partial(_constant, label="service", symbols=symbols))
    queue = RateModel(rule, rates[0], rates[1], served, barrier)
    if len(queue.parameters) > MAX_PARAMETERS:
        raise InputError(
            f"there are {len(queue.parameters)} parameters, and the limit is {MAX_PARAMETERS}: "
            "give some of them values."
        )
    return queue


def _check_rate(queue: RateModel, role: Role, text: str) -> Iterator[str]:
    """Refuse a rate that makes no sense. Yields a note if that depends on the parameters."""
    value: sp.Expr = getattr(queue, role)
    if not value.free_symbols - {x}:
        mean = 1 / queue.service_rate
        far = _SURVEYED_MEANS * (float(mean) if mean.is_number else 1.0)
        end = float(queue.capacity) if queue.capacity.is_number and queue.rule != "none" else far
        as_typed = text if not re.search(r"\b(K|capacity)\b", text) else value
        if queue.rule == "impatient":  # the work can pass the capacity
            end += far
        rate(as_typed, role).survey(0.0, end)
        return
    inside = value.subs(x, sp.Dummy(positive=True))
    needed = "positive" if role == "speed" else "nonnegative"
    if inside.is_negative or inside.has(sp.nan):
        raise InputError(
            f"{role}={quoted(text)} is negative or undefined for x > 0, since every parameter is "
            f"positive: it must be {needed}."
        )
    if not getattr(inside, f"is_{needed}"):
        yield f"This holds only if the parameters keep the {role} {needed} over the whole range."


def _notes(law: ClosedForm) -> Iterator[str]:
    results = sp.Tuple(law.density, law.loss_probability)
    if not law.has_atom:
        yield "The work never reaches 0 at these rates, so there is no atom."
    for each in law.needs:
        yield f"This holds only if {NOTATION.code(each)} > 0; otherwise an integral diverges."
    if results.has(sp.Integral):
        yield "No closed form was found for an integral, so it stays an integral."
    if law.queue.rule == "none" and law.mass.has(sp.Integral):
        yield "There is a steady state only if the integral to infinity is finite."
    if law.may_lack_atom:
        yield "The integral in the exponent must be finite at 0, or there is no atom."
    parameters = set(law.queue.parameters)
    parts = sp.Tuple(law.mass, 1 / law.mass, *(piece.shape for piece in law.pieces))
    for divisor in ordered({each.base for each in parts.atoms(sp.Pow) if each.exp.is_negative}):
        is_plain = set() < divisor.free_symbols <= parameters and divisor.is_polynomial()
        is_plain = is_plain and not divisor.has(sp.Integral)
        if is_plain and divisor.is_nonzero is None and not {divisor, -divisor} & set(law.needs):
            yield f"Where {NOTATION.code(divisor)} = 0, take the limit."
