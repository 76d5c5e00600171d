"""The words above a function. Each target then disarms what its own comments cannot hold."""

from collections.abc import Iterable, Mapping

from derive.engine.algebra.binders import REPEATED, holds
from derive.engine.emit.descriptions import describe, wrap
from derive.engine.floats.promise import (
    CATALOGUE_ULP,
    LOOPED,
    OF_INTEGERS,
    PROMISE,
    allowance,
    worst_scaled,
)
from derive.engine.formula import Formula, Model
from derive.engine.language.display.markup import one_line, prose_to_text

__all__ = ["formula_comment", "model_comment", "stated_promise", "visible"]


def formula_comment(
    formula: Formula, names: Mapping[str, str], usage: str, remark: str
) -> list[str]:
    """The formula, its domain and its source, then how to call it and how accurate it is."""
    respelled = [
        f"{name} is written {names[name]}" for name in formula.domain.names if names[name] != name
    ]
    spelling = f"In the code, {', '.join(respelled)}. " if respelled else ""
    promise = remark or stated_promise(formula)
    if not any(each.integer for each in formula.domain):
        promise = promise.replace(OF_INTEGERS, "")
    loops = f" {LOOPED}" if holds(formula.expression, *REPEATED) else ""
    notes = wrap(f"{spelling}{usage} {promise}{loops}", hanging="")
    return visible([*describe(formula), "", *notes])


def stated_promise(formula: Formula) -> str:
    """For a formula of the catalogue, which is measured by its tests and not when it is written."""
    if formula.conditioned_where:
        return f"{allowance(f'Where {formula.conditioned_where},')} {worst_scaled(CATALOGUE_ULP)}"
    return allowance("At some inputs,") if formula.conditioned else PROMISE


def model_comment(model: Model) -> list[str]:
    """Only the catalogue's descriptions mark mathematics; a user's dollar sign is money."""
    published = any(formula.source for formula in model.formulas)
    description = prose_to_text(model.description) if published else model.description
    title = wrap(f"{model.title.strip().rstrip('.') or model.name}.", hanging="")
    body = wrap(description, hanging="")
    return visible([*title, "", *body] if body else title)


def visible(lines: Iterable[str]) -> list[str]:
    """Spell out the characters that would end a line, reorder it or hide in it."""
    return [(" " * (len(line) - len(line.lstrip(" "))) + one_line(line)).rstrip() for line in lines]
